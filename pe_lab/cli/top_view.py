"""What `pe top` draws, from two states of a router a moment apart."""

from typing import Any

from rich.console import Group
from rich.text import Text

from pe_lab.cli.terminal import number, table

State = dict[str, Any]
_COLOURS = ("blue", "dark_orange", "green", "magenta", "yellow", "cyan", "red", "purple")
_KEYS = "q quit   d discipline   + - rate   B b trading periods"


def link_heading(state: State) -> str:
    """The link's name, discipline and rate. A link called "link" needs no name."""
    name = f"{state['link']}, " if state.get("link", "link") != "link" else ""
    return f"{name}{state['discipline']} at {state['rate_bps'] / 1e6:g} Mbit/s"


class View:
    def __init__(self) -> None:
        self._marks: dict[int, int] = {}  # so that a flow keeps its colour while it lasts

    def _mark(self, flow: int) -> Text:
        """A letter as well as a colour, for those who cannot tell colours apart."""
        if flow not in self._marks:
            return Text("·", style="white on grey35")
        mark = self._marks[flow]
        return Text(chr(ord("a") + mark % 26), style=f"black on {_COLOURS[mark % len(_COLOURS)]}")

    def draw(self, before: State, now: State, rows: int, keys: bool) -> Group:
        seconds = max(now["time_s"] - before["time_s"], 1e-9)
        earlier = {flow["id"]: flow for flow in before["flows"]}
        self._marks = {flow["id"]: self._marks.get(flow["id"], -1) for flow in now["flows"]}
        free = iter(sorted(set(range(len(self._marks))) - set(self._marks.values())))
        self._marks = {flow: next(free) if m < 0 else m for flow, m in self._marks.items()}
        lines = table(("", "flow", "Mbit/s", "delay, ms", "money"), (), texts=2)

        def is_idle(flow: State) -> bool:
            return flow["id"] in earlier and flow["packets"] == earlier[flow["id"]]["packets"]

        for flow in sorted(now["flows"], key=lambda flow: (is_idle(flow), -flow["bytes"]))[:rows]:
            old = earlier.get(flow["id"], flow)
            packets = flow["packets"] - old["packets"]
            lines.add_row(
                self._mark(flow["id"]),
                flow["label"],
                number(8e-6 * (flow["bytes"] - old["bytes"]) / seconds, 2),
                number(1e3 * (flow["delay_s"] - old["delay_s"]) / packets if packets else None, 2),
                number(flow["money"], 0),
            )
        drops = now["packets"]["dropped"] - before["packets"]["dropped"]
        in_order = now["discipline"] in ("trade", "market", "fifo")
        order = "front first" if in_order else "oldest first"
        lost = now["intake"]["kernel_lost"]
        return Group(
            Text(
                f"{link_heading(now)}, b = {now['trading_periods']}   "
                f"{(now['trades'] - before['trades']) / seconds:,.0f} trades/s   "
                f"{drops / seconds:,.0f} drops/s" + f"   {lost:,} lost by the kernel" * bool(lost),
                style="bold",
            ),
            Text(f"\nqueue {now['backlog']}/{now['capacity']}, {order}"),
            Text("", overflow="fold").join(map(self._mark, now["queue"])),
            Text(),
            lines,
            Text(f"\n{_KEYS}" * keys, style="dim"),
        )
