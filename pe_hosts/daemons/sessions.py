"""Whom a receiver is serving, and the requests that open and close a session.

A request is padded to REQUEST_BYTES, and its reply is JSON of at most that length, so a receiver
never answers with more than it was sent.
"""

import json
import secrets
import socket
import struct
import time
from collections.abc import Callable, Mapping
from typing import Any

from pe_hosts.flows.sink import Sink
from pe_router.base.arena import Arena
from pe_router.meters.period import Period
from pe_router.meters.spread import spread

HELLO, GOODBYE, REPLY, STILL_HERE = 3, 4, 5, 8
REQUEST_BYTES = 600
MAX_SESSIONS = 64
SILENCE = 10_000_000_000
"""A sender that is quiet for this long is taken for dead."""
_IP_PKTINFO = 8
_START = struct.Struct("!2sBBI")


def request(kind: int, session: int) -> bytes:
    return _START.pack(b"PE", kind, 0, session).ljust(REQUEST_BYTES, b"\0")


def read_reply(data: bytes, kind: int, session: int) -> dict[str, float] | None:
    """A reply's figures, or None unless it answers that request with finite numbers alone."""
    if data[: _START.size] != _START.pack(b"PE", REPLY, kind, session):
        return None
    try:
        reply = json.loads(data[_START.size :])
    except ValueError:
        return None
    numeric = isinstance(reply, dict) and all(
        isinstance(value, int | float) and abs(value) < 1e30 for value in reply.values()
    )
    return reply if numeric else None


def totals(sink: Sink) -> dict[str, float]:
    """A session's figures, flat and short enough for a reply."""
    read = sink.read()
    summary: dict[str, float] = {
        name: read[name] for name in ("packets", "bytes", "reordered", "money")
    }
    # The time from the first packet to the last, and one more gap for the first's own share.
    span = (sink.heard - sink.first_heard) * read["packets"] // max(read["packets"] - 1, 1)
    summary |= {"value": round(read["value"]), "payload": sink.payload, "span": span}
    for name in ("delay", "one_way"):
        figures: Mapping[str, Any] = spread(read[name], 1)
        summary |= {f"{name}_{key}": round(value or 0) for key, value in figures.items()}
    return summary


class Sessions:
    """A fixed set of sinks. Packets of any other session are ignored."""

    def __init__(self, sinks: dict[int, Sink]) -> None:
        self.sinks = sinks

    def open(self, session: int, members: int, now: int) -> Sink | None:
        return None

    def request(self, fd: int, header: bytes, size: int, address: bytes, pktinfo: bytes) -> None:
        pass


class OpenSessions(Sessions):
    """Serves whoever comes. `ended` is told of each session's end, and of any fault."""

    def __init__(self, ended: Callable[[int, dict[str, float], str], None]) -> None:
        super().__init__({})
        self._ended = ended
        self._closed: dict[int, dict[str, float]] = {}  # in case a reply is lost
        self._asked: dict[int, int] = {}  # when each last sent a request, by the monotonic clock

    def open(self, session: int, members: int, now: int) -> Sink | None:
        if session in self._closed or len(self.sinks) >= MAX_SESSIONS:
            return None
        sink = Sink(Arena(), Period(-1), members, None, epoch=secrets.randbits(16))
        sink.heard = sink.first_heard = now
        self.sinks[session] = sink
        return sink

    def request(self, fd: int, header: bytes, size: int, address: bytes, pktinfo: bytes) -> None:
        _, kind, _, session = _START.unpack_from(header)
        if session in self.sinks:
            self._asked[session] = time.monotonic_ns()
        if size < REQUEST_BYTES or kind not in (HELLO, GOODBYE):
            return
        answer: dict[str, Any] = {"busy": int(len(self.sinks) >= MAX_SESSIONS)}
        if kind == GOODBYE:
            answer = self._close(session)
        reply = _START.pack(b"PE", REPLY, kind, session)
        reply += json.dumps(answer, separators=(",", ":")).encode()
        send_reply(fd, reply[:size], address, pktinfo)

    def _close(self, session: int) -> dict[str, float]:
        if session not in self._closed:
            sink = self.sinks.pop(session, None) or Sink(Arena(), Period(), 0, None)
            if len(self._closed) >= MAX_SESSIONS:
                del self._closed[next(iter(self._closed))]
            self._closed[session] = totals(sink)
            self._ended(session, self._closed[session], "")
        return self._closed[session]

    def forget(self, now: int | None) -> None:
        """End the sessions that have gone silent by now; with None, end them all."""
        lately = time.monotonic_ns() - SILENCE
        self._asked = {session: at for session, at in self._asked.items() if at > lately}
        for session, sink in list(self.sinks.items()):
            if now is None or (now - sink.heard > SILENCE and session not in self._asked):
                del self.sinks[session]
                fault = "the receiver was stopped" if now is None else "the sender went silent"
                self._ended(session, totals(sink), fault)


def send_reply(fd: int, data: bytes, address: bytes, pktinfo: bytes) -> None:
    """Send to a raw socket address. `pktinfo` makes the reply come from the address asked."""
    (family,), (port,) = struct.unpack_from("H", address), struct.unpack_from("!H", address, 2)
    peer: tuple[str, int] | tuple[str, int, int, int]
    if family == socket.AF_INET:
        peer = socket.inet_ntop(family, address[4:8]), port
        source = socket.IPPROTO_IP, _IP_PKTINFO, pktinfo
    else:
        (scope,) = struct.unpack_from("I", address, 24)
        peer = socket.inet_ntop(family, address[8:24]), port, 0, scope
        source = socket.IPPROTO_IPV6, socket.IPV6_PKTINFO, pktinfo
    try:
        with socket.fromfd(fd, family, socket.SOCK_DGRAM) as sock:
            sock.sendmsg([data], [source] if pktinfo else [], 0, peer)
    except OSError:
        pass  # the sender asks again
