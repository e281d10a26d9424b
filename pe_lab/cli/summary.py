"""A result, or several side by side, as the terminal shows it."""

from pe_lab.cli.terminal import console, number, table
from pe_lab.results.readings import Reading, Result
from pe_lab.results.rows import named_links
from pe_lab.studies.intervals import spell


def _used(link: Reading) -> str:
    return "–" if link["utilisation"] is None else f"{link['utilisation']:.1%}"


def show(result: Result) -> None:
    out = console()
    discipline = result["scenario"]["router"]["discipline"]
    out.print(
        f"{discipline} on the {result['engine']}: {result['measured_s']:g} s measured, "
        f"and a round is {result['round_s'] * 1e3:g} ms",
        style="bold",
    )
    classes = [entry | {"name": f"class {entry['name']}"} for entry in result["classes"]]
    rows = [
        (
            flow["name"],
            *(f"{flow[key]:,}" for key in ("delivered", "dropped", "reordered")),
            number(flow["throughput_bps"], 2, 1e-6),
            *(number(flow["delay_rounds"][key]) for key in ("mean", "p99")),
            number(flow["delay_ms"]["mean"], 2),
            number(flow["money"], 0),
        )
        for flow in result["flows"] + classes
    ]
    headings = "flow", "delivered", "dropped", "reordered", "Mbit/s", "delay,\nrounds", "p99"
    out.print(table((*headings, "delay,\nms", "money"), rows))
    for flow in result["flows"]:
        if "goodput_bps" in flow:
            out.print(
                f"{flow['name']}: goodput {number(flow['goodput_bps'], 2, 1e-6)} Mbit/s, "
                f"{flow['retransmits']} retransmits, RTT {number(flow['rtt_ms']['mean'])} ms"
            )
    out.print(f"wealth rate {number(result['wealth_rate'])}, {result['trades']:,} trades")
    for name, link in named_links(result).items():
        out.print(f"{name} {_used(link)} used, mean queue {number(link['mean_queue'])}")
    if fiat := result.get("fiat"):
        out.print(
            f"fiat money: {fiat['issued']:,.0f} issued, {fiat['paid']:,.0f} paid in trades, "
            f"{fiat['team_resets']} team resets"
        )
    _intervals(result)


def _intervals(result: Result, title: str = "") -> None:
    if not (repeats := result.get("repeats")):
        return
    rows = [
        (f["name"], spell(f["delay_rounds"]), spell(f["throughput_bps"], 0), spell(f["money"], 0))
        for f in repeats["flows"]
    ]
    out = console()
    out.print(f"{title}over {len(repeats['seeds'])} seeds, with 95% intervals:", style="bold")
    out.print(table(("flow", "delay, rounds", "bit/s", "money"), rows))
    out.print(f"wealth rate {spell(repeats['wealth_rate'])}")


def compare(results: dict[str, Result]) -> None:
    runs = list(results.values())
    rows = []
    for index, flow in enumerate(runs[0]["flows"]):
        flows = [run["flows"][index] for run in runs]
        rows += [
            [flow["name"], "delay, rounds", *(number(f["delay_rounds"]["mean"]) for f in flows)],
            ["", "Mbit/s", *(number(f["throughput_bps"], 2, 1e-6) for f in flows)],
            ["", "dropped", *(f"{f['dropped']:,}" for f in flows)],
            ["", "money", *(number(f["money"], 0) for f in flows)],
        ]
    rows += [
        ["all", "wealth rate", *(number(run["wealth_rate"]) for run in runs)],
        ["", "trades", *(f"{run['trades']:,}" for run in runs)],
    ]
    for name in named_links(runs[0]):
        rows.append(["", f"{name} used", *(_used(named_links(run)[name]) for run in runs)])
    console().print(table(("flow", f"on the {runs[0]['engine']}", *results), rows, texts=2))
    for name, result in results.items():
        _intervals(result, f"{name}, ")
