"""`pe shell`."""

import os
import sys
from typing import Annotated, Any

from typer import Argument, Option

from pe_lab.cli.experiments import become_privileged
from pe_lab.cli.main import CommandEnded
from pe_lab.cli.options import LetIdle, Settings


def shell(
    command: Annotated[
        list[str] | None, Argument(metavar="[-- CMD…]", help="By default, your shell.")
    ] = None,
    up: Annotated[str, Option(metavar="RATE|TRACE", help="Toward the server.")] = "12mbit",
    down: Annotated[str, Option(metavar="RATE|TRACE", help="From the server.")] = "12mbit",
    delay: Annotated[str | None, Option(metavar="TIME", help="Each way, as in 20ms.")] = None,
    discipline: Annotated[str, Option(metavar="NAME", help="Of both queues.")] = "fifo",
    capacity: Annotated[
        str | None, Option(metavar="SIZE", help="Of each queue: 100 (packets), 150kB, 50ms, 1bdp.")
    ] = None,
    server: Annotated[
        str | None, Option(metavar="CMD", help="Run this on the far host, which is named server.")
    ] = None,
    settings: Settings = None,
    let_idle: LetIdle = False,
) -> None:
    """Run a shell, or CMD, behind a link. The exit status is CMD's."""
    if os.geteuid():  # after `sudo -u`, the caller is who we are, and not who sudo says
        os.environ.pop("SUDO_UID", None)
    become_privileged()

    from pe_lab.cli import terminal
    from pe_lab.engines import shell as engine
    from pe_lab.scenario import load
    from pe_lab.scenario.explain import scenario_warnings
    from pe_lab.scenario.plan import make_plan
    from pe_lab.scenario.read import overrides

    size = None if capacity is None else overrides.parse_value(capacity)
    data: dict[str, Any] = {}
    overrides.apply(data, engine.link_settings(up, down, delay, discipline, size))
    plan = make_plan(load.from_dict(data, overrides.parse_settings(settings or [])))
    terminal.warn(scenario_warnings(plan, simulated=False))
    for key in sorted({"duration", "warmup"} & plan.scenario.given().keys()):
        terminal.warn([f"{key} has no effect: a shell lasts as long as its command."])
    if not command and sys.stdin.isatty():
        print("This shell is behind the link, and `server` is beyond it.", file=sys.stderr)
    outcome = engine.run(plan, command or [], server, lambda text: terminal.warn([text]))
    print(f"In {outcome.seconds:.2f} s:", file=sys.stderr)
    for name, way in (("up", outcome.up), ("down", outcome.down)):
        line = f"  {name:4} {way.packets:,} packets, {way.bytes:,} bytes, {way.dropped:,} dropped"
        if way.mean_wait_ms is not None:
            line += f", mean wait in the queue {way.mean_wait_ms:.1f} ms"
        print(line, file=sys.stderr)
    terminal.warn(outcome.warnings)
    raise CommandEnded(outcome.status)
