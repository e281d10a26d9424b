"""The report's HTML. It needs no other file and runs no script, and all text in it is escaped."""

import json
from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from pe_lab.report.charts import CHARTS, Runs
from pe_lab.results.rows import named_links

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _number(value: float | None, digits: int = 0, scale: float = 1) -> str:
    return "–" if value is None else f"{value * scale:,.{digits}f}"


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]], texts: int) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        opening = [f'<{tag} class="text">'] * texts + [f"<{tag}>"] * len(cells)
        parts = (f"{o}{escape(cell)}</{tag}>" for o, cell in zip(opening, cells, strict=False))
        return f"<tr>{''.join(parts)}</tr>"

    body = "\n".join(row("td", cells) for cells in rows)
    return f'<div class="scroll"><table>\n{row("th", headings)}\n{body}\n</table></div>'


def _warnings(runs: Runs) -> str:
    items = [
        f"<li><b>{escape(name)}</b>: {escape(warning)}</li>"
        for name, run in runs.items()
        for warning in run["warnings"]
    ]
    if not items:
        return '<p class="sound">No run gave a warning about its fidelity.</p>'
    return f'<section class="warnings"><h2>Warnings</h2><ul>{"".join(items)}</ul></section>'


def _summary(runs: Runs) -> str:
    whole = [
        (
            *(name, run["engine"], f"{run['measured_s']:g}", _number(run["wealth_rate"], 1)),
            *(_number(run["trades"]), _number(run["fairness"], 3)),
        )
        for name, run in runs.items()
    ]
    links = [
        (label, name, _number(link["utilisation"], 1, 100), _number(link["mean_queue"], 1))
        for name, run in runs.items()
        for label, link in named_links(run).items()
    ]
    flows = [
        (
            *(flow["name"], name, _number(flow["throughput_bps"], 2, 1e-6)),
            *(_number(flow["delay_rounds"]["mean"], 1), _number(flow["delay_ms"]["mean"], 2)),
            _number(flow["delay_ms"]["p99"], 2),
            *(_number(flow[key]) for key in ("delivered", "dropped", "reordered", "money")),
        )
        for name, run in runs.items()
        for flow in run["flows"]
    ]
    names = [row[0] for row in flows]
    flows.sort(key=lambda row: names.index(row[0]))
    of_runs = "run, engine, seconds, wealth rate, trades, fairness"
    of_links = "link, run, used (%), mean queue (packets)"
    of_flows = "flow, run, Mbit/s, delay (rounds), delay (ms), p99 (ms), "
    of_flows += "delivered, dropped, reordered, money"
    tables = (of_runs, whole), (of_flows, flows), (of_links, links)
    return "".join(_table(headings.split(", "), rows, 2) for headings, rows in tables)


def _provenance(runs: Runs) -> str:
    parts = []
    for name, run in runs.items():
        scenario = {key: value for key, value in run["scenario"].items() if key != "traces"}
        text = json.dumps({"versions": run["versions"], **scenario}, indent=2, ensure_ascii=False)
        parts.append(
            f"<details><summary>{escape(name)}</summary><pre>{escape(text)}</pre></details>"
        )
    return "\n".join(parts)


def page(runs: Runs, svgs: dict[str, bytes]) -> str:
    sections = [
        f"<h2>{CHARTS[key][0]}</h2>\n<p>{escape(CHARTS[key][1])}</p>\n"
        f'<img alt="{CHARTS[key][0]}" src="data:image/svg+xml;base64,{b64encode(svg).decode()}">'
        for key, svg in svgs.items()
    ]
    style = Path(__file__).with_name("page.css").read_text()
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>PacketEconomy: {escape(', '.join(runs))}</title>\n<style>\n{style}</style>",
            "<h1>PacketEconomy report</h1>",
            _warnings(runs),
            _summary(runs),
            *sections,
            "<h2>How these runs were made</h2>",
            "<p>The folder <code>report</code> beside this page has each figure and its data.</p>",
            _provenance(runs),
            "</html>\n",
        ]
    )
