"""The life of `pe recv`: serve senders, and report each as it goes and when it ends."""

import socket
import time

from pe_hosts.daemons.receiver import Receiver
from pe_hosts.daemons.sessions import OpenSessions
from pe_hosts.iperf.output import Output, received, transfer
from pe_router.dataplane.tuning import HOSTS, be_punctual
from pe_router.economy.terms import UNIT

_TICK = 0.25


def anywhere(versions: list[int]) -> list[str]:
    """The wildcard addresses, without IPv6's if it was not asked for and the kernel lacks it."""
    try:
        socket.socket(socket.AF_INET6, socket.SOCK_DGRAM).close()
    except OSError:
        versions = versions[:1]
    return [{4: "0.0.0.0", 6: "::"}[version] for version in versions]


def receive(
    addresses: list[str], port: int, one_off: bool, interval: float, output: Output, stop: int
) -> None:
    served = 0
    last: dict[int, tuple[float, dict[str, float]]] = {}

    def ended(session: int, totals: dict[str, float], fault: str) -> None:
        nonlocal served
        served += 1
        last.pop(session, None)
        output.end(None, received(totals, None, 0) | {"session": session}, [fault] if fault else [])

    sessions = OpenSessions(ended)
    receiver = Receiver([(address, port) for address in addresses], sessions)
    output.start({"listening_on": port}, f"Listening on port {port}")
    be_punctual(HOSTS)
    epoch = time.monotonic_ns()
    while not (one_off and served):
        if receiver.run(
            epoch, min(interval or _TICK, _TICK) / 5 if sessions.sinks else _TICK, stop
        ):
            sessions.forget(None)
            break
        now = time.monotonic_ns() - epoch
        sessions.forget(now)
        for session, sink in sessions.sinks.items():
            start, before = last.setdefault(session, (0.0, {}))
            end = (now - sink.first_heard) / 1e9
            if interval and end >= (start // interval + 1) * interval:
                totals = sink.running_totals()
                step = {name: total - before.get(name, 0) for name, total in totals.items()}
                last[session] = end, totals
                block = transfer(start, end, step["packets"], step["payload"], sender=False)
                delay = step["delay"] / step["packets"] / 1e6 if step["packets"] else None
                output.interval(
                    block | {"session": session, "delay_ms": delay, "money": step["money"] / UNIT}
                )
    receiver.close()
