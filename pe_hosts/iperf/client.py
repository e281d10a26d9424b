"""One session of `pe send`: greet the receiver, send, wait for stragglers, and fetch its totals."""

import select
import socket
import time
from typing import cast

from pe_hosts.daemons import sessions
from pe_hosts.daemons.sender import Sender
from pe_hosts.daemons.sockets import socket_address
from pe_hosts.flows.send_meter import SendMeter
from pe_hosts.flows.spec import OVERHEAD, FlowSpec
from pe_hosts.iperf.output import Output, received, timing_error, transfer
from pe_router.base.arena import Arena
from pe_router.dataplane.tuning import HOSTS, be_punctual
from pe_router.economy.terms import UNIT
from pe_router.errors import BadInput, Failure
from pe_router.meters.period import Period

_FAMILIES = {4: socket.AF_INET, 6: socket.AF_INET6}
_IP_MTU, _IPV6_MTU = 14, 24
_ATTEMPTS, _ATTEMPT_SECONDS = 10, 0.5
_GIVE_UP = 10_000_000_000


def resolve(host: str, versions: list[int]) -> str:
    family = _FAMILIES[versions[0]] if len(versions) == 1 else socket.AF_UNSPEC
    try:
        found = socket.getaddrinfo(host, None, family, socket.SOCK_DGRAM)[0][4]
        # This writes a link-local address with its scope, as in fe80::1%eth0.
        return socket.getnameinfo(cast(tuple[str, int], found), socket.NI_NUMERICHOST)[0]
    except (OSError, UnicodeError) as error:
        raise BadInput(f"cannot find the host {host!r}: {error}") from error


def _ask(sock: socket.socket, kind: int, session: int, stop: int | None) -> dict[str, float]:
    cause = "no answer"
    for _ in range(_ATTEMPTS):
        try:
            sock.send(sessions.request(kind, session))
            watched = [sock.fileno()] if stop is None else [sock.fileno(), stop]
            ready = select.select(watched, [], [], _ATTEMPT_SECONDS)[0]
            if stop in ready:
                raise KeyboardInterrupt
            if ready and (reply := sessions.read_reply(sock.recv(2048), kind, session)):
                return reply
        except OSError as error:  # the receiver may be about to start
            cause = str(error.strerror).lower()
            time.sleep(_ATTEMPT_SECONDS / 3)
    raise Failure(cause)


def send(spec: FlowSpec, interval: float, output: Output, stop: int) -> None:
    meter = SendMeter(Arena(), Period())
    try:
        with socket.socket(_FAMILIES[spec.ip_version], socket.SOCK_DGRAM) as sock:
            try:
                sock.connect(socket_address(spec.address, spec.port))
            except OSError as error:
                cure = "on the testbed, run this with `pe exec left1`"
                if spec.address.startswith("fe80:") and "%" not in spec.address:
                    cure = f"name its interface, as in {spec.address}%eth0"
                raise Failure(f"cannot reach {spec.address} ({error.strerror}): {cure}") from error
            _check_size(sock, spec)
            sender = Sender([spec], [meter])
            _greet(sock, spec, stop)
            _session(sock, sender, spec, meter, interval, output, stop)
    except Failure as error:
        output.error(str(error))
        raise


def _check_size(sock: socket.socket, spec: FlowSpec) -> None:
    option = (
        (socket.IPPROTO_IP, _IP_MTU) if spec.ip_version == 4 else (socket.IPPROTO_IPV6, _IPV6_MTU)
    )
    if spec.size > (mtu := sock.getsockopt(*option)):
        most = mtu - OVERHEAD[spec.ip_version]
        raise BadInput(f"with its headers and the option, -l must be at most {most} for MTU {mtu}")


def _greet(sock: socket.socket, spec: FlowSpec, stop: int) -> None:
    place = f"{spec.address} port {spec.port}"
    try:
        busy = _ask(sock, sessions.HELLO, spec.session, stop).get("busy")
    except Failure as error:
        raise Failure(f"no receiver at {place} ({error}): start `pe recv` there") from error
    if busy:
        raise Failure(f"the receiver at {place} already serves {sessions.MAX_SESSIONS} senders")


def _session(
    sock: socket.socket,
    sender: Sender,
    spec: FlowSpec,
    meter: SendMeter,
    interval: float,
    output: Output,
    stop: int,
) -> None:
    payload = spec.size - OVERHEAD[spec.ip_version]
    test = {"protocol": "UDP", "num_streams": spec.count, "blksize": payload}
    output.start(
        {
            "connecting_to": {"host": spec.address, "port": spec.port},
            "test_start": test | {"duration": spec.stop / 1e9},
        },
        f"Sending to {spec.address} port {spec.port}: {spec.count} {spec.kind}-based "
        f"flow{'s' * (spec.count > 1)}, {spec.size} bytes a packet",
    )
    be_punctual(HOSTS)
    epoch, elapsed, stopped = time.monotonic_ns(), 0, False
    before = meter.counts.read()
    while elapsed < spec.stop and not stopped:
        start, elapsed = elapsed, min(elapsed + (round(interval * 1e9) or spec.stop), spec.stop)
        if stopped := sender.run(epoch, elapsed, stop):
            elapsed = time.monotonic_ns() - epoch
        counts = meter.counts.read()
        step = {name: counts[name] - before[name] for name in counts}
        before = counts
        if interval:
            block = transfer(start / 1e9, elapsed / 1e9, step["sent"], step["sent"] * payload, True)
            block["delay_ms"] = step["ack_delay"] / step["acks"] / 1e6 if step["acks"] else None
            output.interval(block | {"money": (step["returned"] - step["issued"]) / UNIT})
    if not stopped:
        _await_stragglers(sender, spec, meter, epoch, stop)
    sender.close()
    counts = meter.counts.read()
    sent = transfer(0, elapsed / 1e9, counts["sent"], counts["sent"] * payload, True)
    sent["timing_error_us"] = timing_error(meter.read()["timing_error"])
    warnings = ["interrupted: packets that were on their way count as lost"] * stopped
    if counts["skipped"]:
        warnings.append(f"could not keep the rate, and skipped {counts['skipped']} packets")
    if counts["send_failed"]:
        warnings.append(f"the kernel refused {counts['send_failed']} packets")
    if counts["acks_overflowed"]:
        warnings.append(
            f"{counts['acks_overflowed']} acknowledgements found this host's socket full: "
            "raise net.core.rmem_max"
        )
    try:
        totals = _ask(sock, sessions.GOODBYE, spec.session, None)
        got = received(totals, counts["sent"], spec.terms.budget)
    except (Failure, KeyError) as error:
        output.end(sent, None, [*warnings, "the receiver's figures are missing"])
        raise Failure(f"the receiver went away ({error})") from None
    if counts["acks"] > got["packets"]:
        warnings.append("the receiver started again on the way, so what it forgot counts as lost")
    output.end(sent, got, warnings)


def _await_stragglers(
    sender: Sender, spec: FlowSpec, meter: SendMeter, epoch: int, stop: int
) -> None:
    """Wait until all is acknowledged, or until nothing has been for longer than a packet takes."""
    now = heard = time.monotonic_ns() - epoch
    counts = meter.counts.read()
    usual = counts["ack_delay"] // counts["acks"] if counts["acks"] else spec.timeout
    patience = min(max(4 * usual, min(spec.terms.deadline, spec.timeout), 200_000_000), _GIVE_UP)
    while counts["acks"] < counts["sent"] and now - heard < patience:
        now += 20_000_000
        if sender.run(epoch, now, stop):
            return
        acks, counts = counts["acks"], meter.counts.read()
        heard = now if counts["acks"] > acks else heard
