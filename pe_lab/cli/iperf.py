"""`pe send` and `pe recv`, with iperf3's flags."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from pe_lab.cli import iperf_flags
from pe_lab.cli.daemons import Json, stop_signal
from pe_router.errors import BadInput

if TYPE_CHECKING:
    from pe_router.economy.terms import Terms

Port = Annotated[int, Option("-p", "--port", min=1, max=65535)]
Interval = Annotated[
    float, Option("-i", "--interval", min=0, max=86400, help="Seconds between lines; 0 for none.")
]
JsonStream = Annotated[bool, Option("--json-stream", help="Print a line of JSON for each event.")]
Four = Annotated[bool, Option("-4", "--version4", help="Use IPv4 only.")]
Six = Annotated[bool, Option("-6", "--version6", help="Use IPv6 only.")]


def _versions(four: bool, six: bool) -> list[int]:
    if four and six:
        raise BadInput("give -4 or -6, not both")
    return [4] if four else [6] if six else [4, 6]


def _resolve(host: str, versions: list[int]) -> str:
    """A dumbbell's hosts are known by name even to `ip netns exec`, with no look-up."""
    from pe_hosts.iperf.client import resolve
    from pe_lab.engines.testbed import names
    from pe_lab.scenario.plan.addresses import address

    is_of_dumbbell = host.rstrip("0123456789") in ("left", "right") and host[-1].isdigit()
    if is_of_dumbbell and not names.are_installed():
        return address(host, versions[0])
    return resolve(host, versions)


def _terms(
    max_value: float, delay_cost: str, deadline: str | None, budget: float, by_window: bool
) -> "Terms":
    from pe_lab.scenario import units
    from pe_router.economy.terms import UNIT, Terms, worthless_after

    cost, limit = units.parse_cost(delay_cost), units.parse_time(deadline or "0s")
    if cost.per_round or limit.in_rounds:
        raise BadInput("a sender does not know the link's round: give times in ms, as in 4/ms")
    value, per_second = round(max_value * UNIT), cost.per_second(1)
    return Terms(
        max_value=value,
        delay_cost=per_second,
        deadline=limit.ns(1) if deadline else worthless_after(value, per_second),
        window_based=by_window,
        budget=round(budget * UNIT),
    )


def send(
    host: Annotated[str, Option("-c", "--client", metavar="HOST", help="Where `pe recv` runs.")],
    port: Port = 5201,
    seconds: Annotated[
        float | None, Option("-t", "--time", min=0, help="10 by default; 0 for until Ctrl-C.")
    ] = None,
    amount: Annotated[
        str | None, Option("-n", "--bytes", help="Or stop after this much payload, as in 10M.")
    ] = None,
    omit: Annotated[
        float, Option("-O", "--omit", min=0, help="First send for so many seconds, unmeasured.")
    ] = 0,
    interval: Interval = 1,
    parallel: Annotated[int, Option("-P", "--parallel", min=1, max=16000, help="Flows.")] = 1,
    length: Annotated[
        str | None, Option("-l", "--length", help="UDP payload; by default, 1500 with headers.")
    ] = None,
    window: Annotated[
        int | None, Option(min=1, max=100000, help="Keep so many packets of each flow in flight.")
    ] = None,
    bitrate: Annotated[
        str | None,
        Option(
            "-b",
            "--bitrate",
            "--bandwidth",
            help="Or send this much payload: 2M, 2M/10 in bursts of 10, or 0 for no limit.",
        ),
    ] = None,
    udp: Annotated[bool, Option("-u", "--udp", help="By itself, the same as -b 1M.")] = False,
    poisson: Annotated[bool, Option("--poisson", help="With -b, at random times.")] = False,
    reverse: Annotated[bool, Option("-R", "--reverse", help="Have the other host send.")] = False,
    tos: Annotated[str, Option("-S", "--tos", help="The type of service, as in 0xb8.")] = "0",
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
    from pe_hosts.flows.spec import OVERHEAD
    from pe_hosts.iperf import client
    from pe_hosts.iperf.output import Output
    from pe_hosts.iperf.reverse import fetch
    from pe_hosts.iperf.settings import Settings

    if udp and window is None and bitrate is None:
        bitrate = "1M"
    if (window is None) == (bitrate is None) or (poisson and not bitrate):
        raise BadInput("give either --window N, or -b RATE (with --poisson if you like)")
    if seconds is not None and amount is not None:
        raise BadInput("give -t or -n, not both")
    if seconds is None:
        seconds = 10 if amount is None else 0
    if not all(abs(number) < 1e12 for number in (seconds, omit, interval, max_value, budget)):
        raise BadInput("-t, -O, -i, --max-value and --budget take finite numbers under 10^12")
    if 0 < seconds < 0.001:
        raise BadInput("-t takes at least 0.001 seconds, or 0 for no end")
    rate, burst = (0, 1) if bitrate is None else iperf_flags.bitrate(bitrate)
    if not rate and (poisson or burst != 1):
        raise BadInput("-b 0 sends without a pause, so it takes no burst and no --poisson")
    terms = _terms(max_value, delay_cost, deadline, budget, window is not None)
    address = _resolve(host, _versions(four, six))
    usual_length = 1500 - OVERHEAD[6 if ":" in address else 4]
    settings = Settings(
        terms=terms,
        length=usual_length if length is None else iperf_flags.size("-l", length),
        streams=parallel,
        duration=round(seconds * 1e9),
        omit=round(omit * 1e9),
        bytes=0 if amount is None else iperf_flags.size("-n", amount),
        window=window or 0,
        rate=rate,
        burst=burst,
        poisson=poisson,
        tos=iperf_flags.type_of_service(tos),
    )
    run = fetch if reverse else client.send
    run(settings, address, port, interval, Output(as_json, stream), stop_signal())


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
    from pe_hosts.iperf import server, service
    from pe_hosts.iperf.output import Output

    versions = _versions(four, six)
    addresses = [_resolve(bind, versions)] if bind else server.anywhere(versions)
    output = Output(as_json, stream)
    service.receive(addresses, port, one_off, interval, output, stop_signal())
