"""The report's HTML. It needs no other file and runs no script, and all text in it is escaped."""

import json
from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined

from pe_lab.report import tables
from pe_lab.report.charts import CHARTS, Runs
from pe_lab.results.model import Result


def _how_it_was_made(run: Result) -> str:
    scenario = {key: value for key, value in run["scenario"].items() if key != "traces"}
    return json.dumps({"versions": run["versions"], **scenario}, indent=2, ensure_ascii=False)


def page(runs: Runs, svgs: dict[str, bytes], digests: dict[str, str]) -> str:
    """`digests` are those of the files beside the page, by which a later report knows them."""
    templates = Environment(
        loader=PackageLoader("pe_lab.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    charts = [
        {"title": CHARTS[key][0], "caption": CHARTS[key][1], "svg": b64encode(svg).decode()}
        for key, svg in svgs.items()
    ]
    return templates.get_template("page.html").render(
        runs=runs,
        digests=digests,
        warnings=[(name, warning) for name, run in runs.items() for warning in run["warnings"]],
        tables=[tables.totals(runs), tables.flows(runs), tables.links(runs)],
        charts=charts,
        made={name: _how_it_was_made(run) for name, run in runs.items()},
    )
