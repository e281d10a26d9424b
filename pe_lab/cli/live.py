"""`pe top` and `pe set`: watching and changing a standing router."""

import os
import select
import sys
import termios
import time
import tty
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from pe_lab.engines.testbed.paths import TestbedPaths
from pe_router.errors import BadInput

RouterName = Annotated[str, Option("--router", help="In a chain: router, router2, …")]
Socket = Annotated[Path | None, Option("--socket", help="Of a router started with --control.")]


def _ask(path: Path, changes: dict[str, Any] | None = None) -> dict[str, Any]:
    from pe_router.dataplane.control import ask

    answer = ask(path, {"set": changes} if changes else {})
    if "error" in answer:
        raise BadInput(answer["error"])
    return answer


def _change_for(key: str, state: dict[str, Any]) -> dict[str, Any]:
    from pe_router.link.settings import MAX_RATE, MIN_RATE
    from pe_router.queues.registry import BUILT_IN
    from pe_router.queues.trade import PERIODS

    names, periods = list(BUILT_IN), state["trading_periods"]
    following = dict(pairwise(names)).get(state["discipline"], names[0])
    changes: dict[str, dict[str, Any]] = {
        "d": {"discipline": following},
        "+": {"rate": min(2 * state["rate_bps"], MAX_RATE)},
        "-": {"rate": max(state["rate_bps"] / 2, MIN_RATE)},
        "B": {"trading_periods": min(periods + 1, PERIODS.most)},
        "b": {"trading_periods": max(periods - 1, 0)},
    }
    return changes.get(key, {})


def top(
    router: RouterName = "router",
    socket: Socket = None,
    interval: Annotated[float, Option("-i", "--interval", min=0.1, max=3600)] = 0.5,
    once: Annotated[bool, Option("--once", help="Print one view and exit.")] = False,
) -> None:
    """Watch a standing router: its queue, its flows and its trades."""
    from rich.live import Live

    from pe_lab.cli.terminal import console
    from pe_lab.cli.top_view import View

    path, view, out = socket or TestbedPaths().control(router), View(), console()
    out.soft_wrap = False
    before = _ask(path)
    if once or not (sys.stdin.isatty() and sys.stdout.isatty()):
        time.sleep(interval)
        out.print(view.draw(before, _ask(path), 200, keys=False))
        return
    settings = termios.tcgetattr(0)
    tty.setcbreak(0)
    try:
        with Live(console=out, screen=True, auto_refresh=False) as live:
            while True:
                key = (
                    os.read(0, 1).decode("latin-1")
                    if select.select([0], [], [], interval)[0]
                    else " "
                )
                if key in ("q", ""):
                    return
                now = _ask(path, _change_for(key, before))
                live.update(
                    view.draw(before, now, max(out.height - 12, 1), keys=True), refresh=True
                )
                before = now
    except KeyboardInterrupt:
        pass
    finally:
        termios.tcsetattr(0, termios.TCSADRAIN, settings)


def change(
    rate: Annotated[
        str | None, Option(help="As in 24mbit. It replaces a trace or schedule.")
    ] = None,
    trading_periods: Annotated[int | None, Option("--trading-periods", "-b")] = None,
    discipline: str | None = None,
    router: RouterName = "router",
    socket: Socket = None,
) -> None:
    """Change a standing router while traffic flows. No packet is lost."""
    from pe_lab.scenario.units import parse_rate

    given = {
        "rate": rate and parse_rate(rate),
        "trading_periods": trading_periods,
        "discipline": discipline and discipline.lower(),
    }
    changes = {key: value for key, value in given.items() if value is not None}
    if not changes:
        raise BadInput("give --rate, --trading-periods or --discipline")
    now = _ask(socket or TestbedPaths().control(router), changes)
    print(f"{now['discipline']} at {now['rate_bps'] / 1e6:g} Mbit/s, b = {now['trading_periods']}")
