"""`pe router`: the router's daemon by itself."""

import json
import os
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Option

from pe_lab.cli.options import MaybeScenario, Settings, scenario_from
from pe_router.errors import BadInput

if TYPE_CHECKING:
    from pe_router.meters.readings import LinkReading

Json = Annotated[bool, Option("-J", "--json", help="Print one JSON object at the end.")]


def stop_signal() -> int:
    from pe_router.dataplane.signals import stop_on

    return stop_on(signal.SIGINT, signal.SIGTERM)


def router(
    scenario: MaybeScenario = None,
    settings: Settings = None,
    rate: Annotated[str | None, Option(help="As in 12mbit.")] = None,
    delay: Annotated[str | None, Option(help="The way back is served from the next queue.")] = None,
    discipline: str | None = None,
    capacity: Annotated[str | None, Option(help="As in 100 (packets), 150kB or 1bdp.")] = None,
    queue: Annotated[int, Option(min=0, max=65534, help="The NFQUEUE number.")] = 0,
    intake: Annotated[str | None, Option(help="auto, netlink or netfilterqueue.")] = None,
    parser: Annotated[str | None, Option(help="codec or scapy.")] = None,
    control: Annotated[Path | None, Option(help="Make a control socket, for pe top.")] = None,
    as_json: Json = False,
) -> None:
    """Serve an NFQUEUE as a paced, trading link, until Ctrl-C."""
    from dataclasses import replace

    from pe_lab.cli.terminal import warn
    from pe_lab.results.checks.noise.warning import about_links
    from pe_lab.results.store.disk import sudo_user
    from pe_lab.scenario.explain import scenario_warnings
    from pe_lab.scenario.plan import make_plan
    from pe_lab.scenario.read.overrides import parse_value
    from pe_router.base.arena import Arena
    from pe_router.dataplane.control import ControlSocket, serve
    from pe_router.dataplane.router import Router
    from pe_router.dataplane.tuning import ROUTERS, be_punctual
    from pe_router.meters.period import Period

    chosen = scenario_from(
        scenario,
        settings,
        link__rate=rate,
        link__delay=delay,
        router__discipline=discipline,
        router__capacity=None if capacity is None else parse_value(capacity),
        router__intake=intake,
        router__parser=parser,
    )
    if chosen.edge:
        raise BadInput(
            "this serves one link and its way back: build a network of edges with `pe up`"
        )
    plan = make_plan(chosen)
    warn(scenario_warnings(plan, simulated=False))
    config = plan.router("router")
    config = replace(config, forwarders=config.forwarders[:2], queue_number=queue)
    stop = stop_signal()
    daemon = Router(config, config.meters(Arena(), Period()))
    owner, _ = sudo_user() or (os.getuid(), 0)
    socket = ControlSocket(control, daemon, owner) if control else None
    be_punctual(ROUTERS)
    link = chosen.link.rate or chosen.link.trace
    print(f"Serving NFQUEUE {queue}: {chosen.router.discipline} at {link}", file=sys.stderr)
    serve(daemon, socket, stop)
    readings = [meter.read() for meter in daemon.meters]
    ways = zip(("the link", "the way back"), config.forwarders, readings, strict=False)
    noise = about_links({name: (each.link, read) for name, each, read in ways}, daemon.now())
    figures = _figures(readings[0], noise)
    if len(readings) > 1:
        figures["reverse"] = _figures(readings[1], [])
    lines = (f"{key}: {value}" for key, value in figures.items())
    print(json.dumps(figures, indent=2) if as_json else "\n".join(lines))


def _figures(reading: "LinkReading", noise: list[str]) -> dict[str, Any]:
    from pe_lab.results.checks.warnings import intake_warnings
    from pe_router.meters.spread import spread

    groups, own = reading["groups"], reading["router"]
    assert own is not None
    drops = [cast(dict[str, int], group["drops"]) for group in groups]
    return {
        "arrived": sum(group["packets_in"] for group in groups),
        "forwarded": sum(group["out"]["all_packets"] for group in groups),
        "dropped": {c: sum(counts[c] for counts in drops) for c in drops[0]},
        "in_flight": sum(group["stranded"] for group in groups),
        "intake": own["intake"],
        "trades": reading["trades"]["count"],
        "pacing_error_us": spread(own["lateness"], 1e3),
        "warnings": [*noise, *intake_warnings("The router", reading)],
    }
