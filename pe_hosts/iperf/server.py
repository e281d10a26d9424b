"""Serves senders, and reports each as it goes and when it ends."""

import json
import socket
import struct
import time

from pe_hosts.daemons import sessions
from pe_hosts.daemons.receiver import Receiver
from pe_hosts.flows.sink import Sink
from pe_hosts.iperf import figures, requests
from pe_hosts.iperf.figures import Block, Totals
from pe_hosts.iperf.output import Output
from pe_hosts.iperf.reception import Reception
from pe_hosts.iperf.requests import Farewell, Greeting
from pe_router.base.arena import Arena
from pe_router.dataplane.tuning import HOSTS, be_punctual
from pe_router.meters.period import Period

_TICK = 0.25


def anywhere(versions: list[int]) -> list[str]:
    """The wildcard addresses, without IPv6's if it was not asked for and the kernel lacks it."""
    try:
        socket.socket(socket.AF_INET6, socket.SOCK_DGRAM).close()
    except OSError:
        versions = versions[:1]
    return [{4: "0.0.0.0", 6: "::"}[version] for version in versions]


class Server(sessions.OpenSessions):
    def __init__(self, addresses: list[str], port: int, interval: float, output: Output) -> None:
        super().__init__(self._report)
        self.served = 0
        self.was_greeted = False
        self._port, self._interval, self._output = port, interval, output
        self._greetings: dict[int, tuple[Greeting, Block]] = {}
        self._receptions: dict[int, Reception] = {}
        self._farewell = Farewell()
        self._receiver = Receiver([(address, port) for address in addresses], self)
        be_punctual(HOSTS)
        self._epoch = time.monotonic_ns()

    def step(self, stop: int) -> bool:
        """Serve for a moment. True if `stop` became readable."""
        seconds = min(self._interval or _TICK, _TICK) / 5
        if self._receiver.run(self._epoch, seconds if self.sinks else _TICK, stop):
            return True
        now = time.monotonic_ns() - self._epoch
        self.forget(now)
        for reception in self._receptions.values():
            reception.tick(now)
        return False

    def close(self) -> None:
        self.forget(None)
        self._receiver.close()

    def open(self, session: int, members: int, now: int) -> Sink | None:
        if (sink := super().open(session, members, now)) is not None:
            self._begin(session, sink)
        return sink

    def _begin(self, session: int, sink: Sink) -> None:
        unknown = Greeting(), figures.connection(0, (None, self._port), (None, None))
        greeting, ends = self._greetings.pop(session, unknown)
        start = figures.opening([ends], greeting)
        if not greeting.streams:  # we started after its greeting, or it is of the first release
            start["test_start"] |= dict.fromkeys(("blksize", "omit", "duration", "tos"))
            start["test_start"]["num_streams"] = sink.members
        output = self._output.another()
        output.start(
            start | {"listening_on": self._port, "session": session},
            f"Receiving from {ends['remote_host'] or 'a sender that was already under way'}",
        )
        self._receptions[session] = Reception(
            session, sink, self._interval, greeting.budget, output
        )

    def request(self, fd: int, header: bytes, size: int, address: bytes, pktinfo: bytes) -> None:
        if size < sessions.REQUEST_BYTES:
            return
        kind, session = requests.kind_and_session(header)
        if kind == sessions.HELLO:
            self.was_greeted = True
            if len(self._greetings) >= sessions.MAX_SESSIONS:
                del self._greetings[next(iter(self._greetings))]
            self._greetings[session] = Greeting.read(header), self._ends(address, pktinfo)
        elif kind == requests.STREAM:
            stream, reception = requests.stream_asked_for(header), self._receptions.get(session)
            answer: Totals = {"stream": stream, "packets": 0, "reordered": 0}
            answer |= reception.stream(stream) if reception else {}
            reply = header[:2] + bytes([sessions.REPLY, kind]) + header[4:8]
            sessions.send_reply(fd, reply + json.dumps(answer).encode(), address, pktinfo)
        self._farewell = Farewell.read(header) if kind == sessions.GOODBYE else Farewell()
        super().request(fd, header, size, address, pktinfo)

    def _ends(self, address: bytes, pktinfo: bytes) -> Block:
        """A session's two ends, from the sender's sockaddr and the pktinfo with our address."""
        (family,), (port,) = struct.unpack_from("H", address), struct.unpack_from("!H", address, 2)
        is_four = family == socket.AF_INET
        remote, local = (address[4:8], pktinfo[8:12]) if is_four else (address[8:24], pktinfo[:16])
        own = socket.inet_ntop(family, local) if local else None
        return figures.connection(0, (own, self._port), (socket.inet_ntop(family, remote), port))

    def _report(self, session: int, totals: Totals, fault: str) -> None:
        """The totals go back to the sender after this, so they are brought up to date in place."""
        if session not in self._receptions:  # none of its packets came
            self._begin(session, Sink(Arena(), Period(), 0, None))
        totals |= self._receptions.pop(session).end(Farewell() if fault else self._farewell, fault)
        self.served += 1
