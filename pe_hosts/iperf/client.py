"""One session of `pe send`: greet the receiver, send, wait for stragglers, and fetch its totals."""

import select
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import cast

from pe_hosts.daemons import sessions
from pe_hosts.daemons.sockets import family_of, socket_address
from pe_hosts.flows.spec import OVERHEAD, FlowSpec
from pe_hosts.iperf import figures, requests
from pe_hosts.iperf.figures import Block, Totals
from pe_hosts.iperf.output import Output
from pe_hosts.iperf.requests import Farewell, Greeting
from pe_hosts.iperf.settings import Settings
from pe_hosts.iperf.transmission import Transmission
from pe_router.dataplane.tuning import HOSTS, be_punctual
from pe_router.errors import BadInput, Failure
from pe_router.meters.spread import spread

_FAMILIES = {4: socket.AF_INET, 6: socket.AF_INET6}
_IP_MTU, _IPV6_MTU = 14, 24
_ATTEMPTS, _ATTEMPT_SECONDS = 10, 0.5
_AT_ONCE = 16


def resolve(host: str, versions: list[int]) -> str:
    family = _FAMILIES[versions[0]] if len(versions) == 1 else socket.AF_UNSPEC
    try:
        found = socket.getaddrinfo(host, None, family, socket.SOCK_DGRAM)[0][4]
        # This writes a link-local address with its scope, as in fe80::1%eth0.
        return socket.getnameinfo(cast(tuple[str, int], found), socket.NI_NUMERICHOST)[0]
    except (OSError, UnicodeError) as error:
        raise BadInput(f"cannot find the host {host!r}: {error}") from error


def _ask(sock: socket.socket, asked: list[bytes], stop: int | None = None) -> list[Totals]:
    """Send requests of one kind together, and again until each has its reply."""
    kind, session = requests.kind_and_session(asked[0])
    watched = [sock.fileno()] if stop is None else [sock.fileno(), stop]
    replies: dict[bytes, Totals] = {}
    cause = "no answer"
    for _ in range(_ATTEMPTS):
        try:
            for request in (request for request in asked if request not in replies):
                sock.send(request)
            while ready := select.select(watched, [], [], _ATTEMPT_SECONDS)[0]:
                if stop in ready:
                    raise KeyboardInterrupt
                if reply := sessions.read_reply(sock.recv(2048), kind, session):
                    replies |= {r: reply for r in asked if requests.is_answered_by(r, reply)}
                if len(replies) == len(asked):
                    return [replies[request] for request in asked]
        except OSError as error:  # the receiver may be about to start
            cause = str(error.strerror).lower()
            time.sleep(_ATTEMPT_SECONDS / 3)
    raise Failure(cause)


def _remind(sock: socket.socket, session: int) -> None:
    with suppress(OSError):
        sock.send(sessions.request(sessions.STILL_HERE, session))


@contextmanager
def reporting_errors(output: Output) -> Iterator[None]:
    try:
        yield
    except Failure as error:
        output.error(str(error))
        raise


def send(
    settings: Settings, address: str, port: int, interval: float, output: Output, stop: int
) -> None:
    spec = settings.spec(address, port)
    with reporting_errors(output), socket.socket(family_of(address), socket.SOCK_DGRAM) as sock:
        _connect(sock, spec)
        _check_size(sock, spec)
        transmission = Transmission(settings, spec, partial(_remind, sock, spec.session))
        greeting = Greeting(
            settings.streams,
            settings.length,
            settings.duration,
            settings.omit,
            settings.tos,
            spec.terms.budget,
        )
        _greet(sock, spec, greeting, stop)
        start = figures.opening(transmission.connections(), greeting)
        start["test_start"] |= {"bytes": settings.bytes, "target_bitrate": settings.rate}
        output.start(
            start | {"connecting_to": {"host": address, "port": port}},
            f"Sending to {address} port {port}: {spec.count} {spec.kind}-based "
            f"flow{'s' * (spec.count > 1)}, {spec.size} bytes a packet",
        )
        be_punctual(HOSTS)
        load = figures.LoadMeter()
        transmission.send(interval, output, stop)
        _conclude(sock, spec, transmission, load.read(), output)


def _connect(sock: socket.socket, spec: FlowSpec) -> None:
    try:
        sock.connect(socket_address(spec.address, spec.port))
    except OSError as error:
        cure = "on the testbed, run this with `pe exec left1`"
        if spec.address.startswith("fe80:") and "%" not in spec.address:
            cure = f"name its interface, as in {spec.address}%eth0"
        raise Failure(f"cannot reach {spec.address} ({error.strerror}): {cure}") from error


def _check_size(sock: socket.socket, spec: FlowSpec) -> None:
    option = (
        (socket.IPPROTO_IP, _IP_MTU) if spec.ip_version == 4 else (socket.IPPROTO_IPV6, _IPV6_MTU)
    )
    if spec.size > (mtu := sock.getsockopt(*option)):
        most = mtu - OVERHEAD[spec.ip_version]
        raise BadInput(f"with its headers and the option, -l must be at most {most} for MTU {mtu}")


def _greet(sock: socket.socket, spec: FlowSpec, greeting: Greeting, stop: int) -> None:
    place = f"{spec.address} port {spec.port}"
    try:
        busy = _ask(sock, [greeting.request(spec.session)], stop)[0].get("busy")
    except Failure as error:
        raise Failure(f"no receiver at {place} ({error}): start `pe recv` there") from error
    if busy:
        raise Failure(f"the receiver at {place} already serves {sessions.MAX_SESSIONS} senders")


def _conclude(
    sock: socket.socket,
    spec: FlowSpec,
    transmission: Transmission,
    load: figures.Load,
    output: Output,
) -> None:
    counts, warnings = transmission.meter.read(), transmission.warnings()
    sent = transmission.sent(counts["sent"])
    sent["timing_error_us"] = spread(counts["timing_error"], 1e3)
    unsent = min(transmission.unsent(), 2**32 - 1)
    farewell = Farewell(counts["sent"], max(transmission.span, 1), *load, unsent)
    try:
        wants_streams = (output.as_json or output.stream) and spec.count > 1
        streams = _streams(sock, spec, transmission) if wants_streams else []
        (totals,) = _ask(sock, [farewell.request(spec.session)])
        got = figures.received(totals, counts["sent"], spec.terms.budget)
    except (Failure, KeyError) as error:
        more: Block = {"sum": sent, "cpu_utilization_percent": figures.cpu_utilization(load, None)}
        output.end(sent, None, more, [*warnings, "the receiver's figures are missing"])
        raise Failure(f"the receiver went away ({error})") from None
    if counts["acks"] > got["packets"] + totals.get("omitted", 0):
        warnings.append("the receiver started again on the way, so what it forgot counts as lost")
    if spec.count == 1:
        streams = [_stream(transmission, 0, counts["sent"], totals)]
    remote = (int(totals["user"]), int(totals.get("system", 0))) if "user" in totals else None
    more = {"streams": streams, "sum": got | sent}
    more["cpu_utilization_percent"] = figures.cpu_utilization(load, remote)
    output.end(sent, got, more, warnings)


def _streams(sock: socket.socket, spec: FlowSpec, transmission: Transmission) -> list[Block]:
    streams, sent = [], transmission.sent_by_stream()
    with suppress(Failure):  # a receiver of the first release does not answer
        for first in range(0, len(sent), _AT_ONCE):
            numbers = range(first, min(first + _AT_ONCE, len(sent)))
            asked = [requests.stream_request(spec.session, number) for number in numbers]
            for number, totals in zip(numbers, _ask(sock, asked), strict=True):
                streams.append(_stream(transmission, number, sent[number], totals))
    return streams


def _stream(transmission: Transmission, number: int, sent: int, totals: Totals) -> Block:
    return {"udp": {"socket": number} | transmission.sent(sent) | figures.arrival(totals, sent)}
