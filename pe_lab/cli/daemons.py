"""`pe router`, `pe send` and `pe recv`: the daemons by themselves, with iperf3's flags."""

import json
import os
import re
import secrets
import signal
from pathlib import Path
from typing import Annotated, cast

from typer import Option

from pe_lab.cli.options import MaybeScenario, Settings, scenario_from
from pe_router.errors import BadInput

Port = Annotated[int, Option("-p", "--port", min=1, max=65535)]
Interval = Annotated[
    float, Option("-i", "--interval", min=0, max=86400, help="Seconds between lines; 0 for none.")
]
Json = Annotated[bool, Option("-J", "--json", help="Print one JSON object at the end.")]
JsonStream = Annotated[bool, Option("--json-stream", help="Print a line of JSON for each event.")]
Four = Annotated[bool, Option("-4", "--version4", help="Use IPv4 only.")]
Six = Annotated[bool, Option("-6", "--version6", help="Use IPv6 only.")]


def _stop() -> int:
    from pe_router.dataplane.signals import stop_on

    return stop_on(signal.SIGINT, signal.SIGTERM)


def _versions(four: bool, six: bool) -> list[int]:
    if four and six:
        raise BadInput("give -4 or -6, not both")
    return [4] if four else [6] if six else [4, 6]


def router(
    scenario: MaybeScenario = None,
    settings: Settings = None,
    rate: Annotated[str | None, Option(help="As in 12mbit.")] = None,
    delay: Annotated[str | None, Option(help="The way back is served from the next queue.")] = None,
    discipline: str | None = None,
    capacity: int | None = None,
    queue: Annotated[int, Option(min=0, max=65534, help="The NFQUEUE number.")] = 0,
    intake: Annotated[str | None, Option(help="auto, netlink or netfilterqueue.")] = None,
    parser: Annotated[str | None, Option(help="codec or scapy.")] = None,
    control: Annotated[Path | None, Option(help="Make a control socket, for pe top.")] = None,
    as_json: Json = False,
) -> None:
    """Serve an NFQUEUE as a paced, trading link, until Ctrl-C."""
    import sys
    from dataclasses import replace

    from pe_lab.results.distributions import spread
    from pe_lab.results.store import sudo_user
    from pe_lab.results.warnings import router_warnings
    from pe_lab.scenario.plan import make_plan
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
        router__capacity=capacity,
        router__intake=intake,
        router__parser=parser,
    )
    if chosen.edge:
        raise BadInput(
            "this serves one link and its way back: build a network of edges with `pe up`"
        )
    config = make_plan(chosen).router("router")
    config = replace(config, lanes=config.lanes[:2], queue_number=queue)
    stop = _stop()
    daemon = Router(config, config.meters(Arena(), Period()))
    owner, _ = sudo_user() or (os.getuid(), 0)
    socket = ControlSocket(control, daemon, owner) if control else None
    be_punctual(ROUTERS)
    link = chosen.link.rate or chosen.link.trace
    print(f"Serving NFQUEUE {queue}: {chosen.router.discipline} at {link}", file=sys.stderr)
    serve(daemon, socket, stop)
    reading = daemon.meters[0].read()
    groups = reading["groups"]
    drops = [cast(dict[str, int], group["drops"]) for group in groups]
    figures = {
        "arrived": sum(group["packets_in"] for group in groups),
        "forwarded": sum(group["out"]["all_packets"] for group in groups),
        "dropped": {c: sum(counts[c] for counts in drops) for c in drops[0]},
        "in_flight": sum(group["stranded"] for group in groups),
        "intake": daemon.meters[0].counts.read(),
        "trades": reading["trades"]["count"],
        "pacing_error_us": spread(daemon.meters[0].lateness.read(), 1e3),
        "warnings": list(router_warnings("The router", reading, daemon.now())),
    }
    lines = (f"{key}: {value}" for key, value in figures.items())
    print(json.dumps(figures, indent=2) if as_json else "\n".join(lines))


def _resolve(host: str, versions: list[int]) -> str:
    """The testbed's hosts are known by name, with no look-up."""
    from pe_hosts.iperf.client import resolve

    if host.rstrip("0123456789") in ("left", "right") and host[-1].isdigit():
        from pe_lab.scenario.addresses import address

        return address(host, versions[0])
    return resolve(host, versions)


def send(
    host: Annotated[str, Option("-c", "--client", metavar="HOST", help="Where `pe recv` runs.")],
    port: Port = 5201,
    seconds: Annotated[float, Option("-t", "--time", min=0.001, max=1e7)] = 10,
    interval: Interval = 1,
    parallel: Annotated[int, Option("-P", "--parallel", min=1, max=16000, help="Flows.")] = 1,
    length: Annotated[
        str | None, Option("-l", "--length", help="UDP payload; by default, 1500 with headers.")
    ] = None,
    window: Annotated[
        int | None, Option(min=1, max=100000, help="Keep so many packets of each flow in flight.")
    ] = None,
    bitrate: Annotated[
        str | None, Option("-b", "--bitrate", help="Or send this much payload, as in 2M.")
    ] = None,
    poisson: Annotated[bool, Option("--poisson", help="With -b, at random times.")] = False,
    max_value: Annotated[float, Option(help="V in max(V − c·d, 0).")] = 500,
    delay_cost: Annotated[str, Option(help="c.")] = "1/ms",
    deadline: Annotated[str | None, Option(help="By default, when the value runs out.")] = None,
    budget: Annotated[float, Option(help="What each packet starts with.")] = 0,
    as_json: Json = False,
    stream: JsonStream = False,
    four: Four = False,
    six: Six = False,
) -> None:
    """Send UDP packets that carry the option, by a window or at a rate."""
    from pe_hosts.flows.rate import RateFlow
    from pe_hosts.flows.spec import HEADER_BYTES, OVERHEAD, FlowSpec
    from pe_hosts.flows.window import WindowFlow
    from pe_hosts.iperf import client
    from pe_hosts.iperf.output import Output
    from pe_lab.scenario import units
    from pe_router.economy.terms import UNIT, Terms, worthless_after

    if (window is None) == (bitrate is None) or (poisson and not bitrate):
        raise BadInput("give either --window N, or -b RATE (with --poisson if you like)")
    if not all(abs(number) < 1e12 for number in (seconds, interval, max_value, budget)):
        raise BadInput("-t, -i, --max-value and --budget take finite numbers under 10^12")
    cost, limit = units.parse_cost(delay_cost), units.parse_time(deadline or "0s")
    if cost.per_round or limit.in_rounds:
        raise BadInput("a sender does not know the link's round: give times in ms, as in 4/ms")
    value, per_second = round(max_value * UNIT), cost.per_second(1)
    terms = Terms(
        max_value=value,
        delay_cost=per_second,
        deadline=limit.ns(1) if deadline else worthless_after(value, per_second),
        window_based=window is not None,
        budget=round(budget * UNIT),
    )
    rate = units.parse_rate(bitrate or "1M", bare_is_bits=True)
    if rate < 1:
        raise BadInput("-b must be at least 1 bit a second; for an unpaced flow, use --window")
    address = _resolve(host, _versions(four, six))
    overhead = OVERHEAD[6 if ":" in address else 4]
    found = re.fullmatch(r"(\d{1,6})(k?)", (length or str(1500 - overhead)).lower(), re.ASCII)
    payload = int(found[1]) * (1024 if found[2] else 1) if found else 0
    if not HEADER_BYTES <= payload <= 65535 - overhead:
        raise BadInput(f"-l takes {HEADER_BYTES} to {65535 - overhead} bytes, not {length}")
    spec = FlowSpec(
        kind="window" if window else "rate",
        logic=WindowFlow if window else RateFlow,
        count=parallel,
        session=secrets.randbits(32),
        seed=secrets.randbits(32),
        size=payload + overhead,
        terms=terms,
        window=window or 1,
        rate=rate * (payload + overhead) / payload,
        poisson=poisson,
        stop=round(seconds * 1e9),
        address=address,
        port=port,
    )
    client.send(spec, interval, Output(as_json, stream), _stop())


def recv(
    port: Port = 5201,
    one_off: Annotated[bool, Option("-1", "--one-off", help="Serve one sender, and exit.")] = False,
    bind: Annotated[str | None, Option("-B", "--bind", metavar="HOST")] = None,
    interval: Interval = 1,
    as_json: Json = False,
    stream: JsonStream = False,
    four: Four = False,
    six: Six = False,
) -> None:
    """Receive and acknowledge what `pe send` sends."""
    from pe_hosts.iperf import server
    from pe_hosts.iperf.output import Output

    versions = _versions(four, six)
    addresses = [_resolve(bind, versions)] if bind else server.anywhere(versions)
    output = Output(as_json, stream)
    server.receive(addresses, port, one_off, interval, output, _stop())
