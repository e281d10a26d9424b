"""A result, or several side by side, as the terminal shows it."""

from pe_lab.cli import terminal
from pe_lab.report import tables
from pe_lab.results.figure import headlines
from pe_lab.results.model import Result


def _print(table: tables.Table) -> None:
    headings = ["\n".join(filter(None, heading)) for heading in table.headings]
    terminal.console().print(terminal.table(headings, table.rows, table.texts))


def show(result: Result) -> None:
    out = terminal.console()
    discipline = result["scenario"]["router"]["discipline"]
    out.print(
        f"{discipline} on the {result['engine']}: {result['measured_s']:g} s measured, "
        f"and a round is {result['round_s'] * 1e3:g} ms",
        style="bold",
    )
    for table in (tables.flows({discipline: result}), tables.links({discipline: result})):
        _print(table)
        out.print()
    for flow in result["flows"]:
        if "retransmits" in flow:
            round_trip = terminal.number(flow["rtt_ms"]["mean"])
            out.print(f"{flow['name']}: {flow['retransmits']} retransmits, RTT {round_trip} ms")
    whole = headlines(Result, [result])
    out.print(", ".join(f"{column.figure.label} {column.text(result)}" for column in whole))
    if fiat := result.get("fiat"):
        out.print(
            f"fiat money: {fiat['issued']:,.0f} issued, {fiat['paid']:,.0f} paid in trades, "
            f"{fiat['team_resets']} team resets"
        )
    _intervals(result)


def _intervals(result: Result, title: str = "") -> None:
    if table := tables.intervals(result):
        out, repeats = terminal.console(), result["repeats"]
        out.print(f"{title}over {len(repeats['seeds'])} seeds, with 95% intervals:", style="bold")
        _print(table)
        out.print(f"wealth rate {tables.spell(repeats['wealth_rate'])}")


def compare(results: dict[str, Result]) -> None:
    _print(tables.side_by_side(results))
    for name, result in results.items():
        _intervals(result, f"{name}, ")
