"""`pe top` and `pe set`: watching and changing a standing router."""

import os
import select
import sys
import termios
import time
import tty
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from pe_lab.engines.testbed.paths import TestbedPaths
from pe_router.errors import BadInput

RouterName = Annotated[
    str | None, Option("--router", help="By default the first. In a chain: router, router2, …")
]
LinkName = Annotated[
    str | None, Option("--link", help='As in reverse or "athens>xanthi". By default the first.')
]
Socket = Annotated[Path | None, Option("--socket", help="Of a router started with --control.")]


def _asker(
    router: str | None, link: str | None, socket: Path | None
) -> Callable[..., dict[str, Any]]:
    from pe_router.dataplane.control import ask

    paths = TestbedPaths()
    if socket is None:
        routers = list((paths.read() or {}).get("routers", ())) or ["router"]
        router = router or (link.partition(">")[0] if link and ">" in link else routers[0])
        if len(routers) > 1 and router not in routers:
            raise BadInput(f'there is no router "{router}": choose from {", ".join(routers)}')
    path = socket or paths.control(str(router))

    def asker(changes: dict[str, Any] | None = None) -> dict[str, Any]:
        request: dict[str, Any] = {"set": changes, "link": link}
        answer = ask(path, {key: value for key, value in request.items() if value})
        if "error" in answer:
            raise BadInput(answer["error"])
        if answer["rate_bps"] is None:
            raise BadInput(
                f'"{link}" only delays, and has no queue: give it a rate in the scenario'
            )
        return answer

    return asker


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
    router: RouterName = None,
    link: LinkName = None,
    socket: Socket = None,
    interval: Annotated[float, Option("-i", "--interval", min=0.1, max=3600)] = 0.5,
    once: Annotated[bool, Option("--once", help="Print one view and exit.")] = False,
) -> None:
    """Watch a standing router: its queue, its flows and its trades."""
    from rich.live import Live

    from pe_lab.cli.terminal import console
    from pe_lab.cli.top_view import View

    ask, view, out = _asker(router, link, socket), View(), console()
    out.soft_wrap = False
    before = ask()
    if once or not (sys.stdin.isatty() and sys.stdout.isatty()):
        time.sleep(interval)
        out.print(view.draw(before, ask(), 200, keys=False))
        return
    settings = termios.tcgetattr(0)
    tty.setcbreak(0)
    try:
        with Live(console=out, screen=True, auto_refresh=False) as live:
            while True:
                is_pressed = select.select([0], [], [], interval)[0]
                key = os.read(0, 1).decode("latin-1") if is_pressed else " "
                if key in ("q", ""):
                    return
                now = ask(_change_for(key, before))
                rows = max(out.height - 12, 1)
                live.update(view.draw(before, now, rows, keys=True), refresh=True)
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
    router: RouterName = None,
    link: LinkName = None,
    socket: Socket = None,
) -> None:
    """Change a standing router while traffic flows. No packet is lost."""
    from pe_lab.cli.terminal import warn
    from pe_lab.cli.top_view import link_heading
    from pe_lab.scenario.units import parse_rate

    given = {
        "rate": rate and parse_rate(rate),
        "trading_periods": trading_periods,
        "discipline": discipline and discipline.lower(),
    }
    changes = {key: value for key, value in given.items() if value is not None}
    if not changes:
        raise BadInput("give --rate, --trading-periods or --discipline")
    now = _asker(router, link, socket)(changes)
    print(f"{link_heading(now)}, b = {now['trading_periods']}")
    if trading_periods is not None and now["discipline"] != "trade":
        warn([f"b has no effect under {now['discipline']}"])
