"""Kernel TCP flows with the option set on their sockets, and the sink that they send to.

A socket's option is fixed, so every segment starts with the same budget, and nothing brings the
final inventory back: a TCP flow's money and delay are counted as it leaves its last router.
"""

import contextlib
import select
import socket
import time
from collections.abc import Sequence

from pe_hosts.daemons.sender import allow_files
from pe_hosts.daemons.tcp_connection import Connection, TcpMeter
from pe_hosts.flows.spec import FlowSpec
from pe_router.meters.period import Period

_SAMPLE_EVERY = 25_000_000


class TcpSender:
    def __init__(
        self, specs: Sequence[FlowSpec], meters: Sequence[TcpMeter], period: Period
    ) -> None:
        allow_files(sum(spec.count for spec in specs))
        self._period = period
        self._connections = {
            connection.sock.fileno(): connection
            for spec, meter in zip(specs, meters, strict=True)
            for connection in (Connection(spec, n, meter, period) for n in range(spec.count))
        }
        self._poll = select.epoll()

    def run(self, epoch: int, stop: int) -> None:
        self._poll.register(stop, select.EPOLLIN)
        due = 0
        while due <= self._period.end:
            wait = max(epoch + due - time.monotonic_ns(), 0) / 1e9
            for fd, _ in self._poll.poll(wait):
                if fd == stop:
                    due = self._period.end + 1
                else:
                    self._write(fd, time.monotonic_ns() - epoch)
            if due <= min(time.monotonic_ns() - epoch, self._period.end):
                due = self._review(due)
        for connection in self._connections.values():
            connection.sock.close()
        select.select([stop], [], [])

    def _write(self, fd: int, now: int) -> None:
        connection = self._connections[fd]
        if connection.is_on(now):
            connection.write(now)
        else:
            self._pause(fd, now)

    def _pause(self, fd: int, now: int) -> None:
        self._poll.unregister(fd)
        self._connections[fd].pause(now)

    def _review(self, now: int) -> int:
        """Sample, start and pause the connections. Returns when to do so next."""
        due = [now + _SAMPLE_EVERY, self._period.begin, self._period.end]
        for fd, connection in self._connections.items():
            activity, on = connection.activity, connection.is_on(now)
            if connection.started:
                connection.sample(now)
            if on and not connection.writing:
                connection.resume(now)
                self._poll.register(fd, select.EPOLLOUT)
            elif connection.writing and not on:
                self._pause(fd, now)
            due.append(activity.pauses(now) if on else activity.resumes(now))
        return min(time for time in due if time > now)


class TcpSink:
    """Accepts connections and throws away what they bring."""

    def __init__(self, specs: Sequence[FlowSpec]) -> None:
        allow_files(sum(spec.count + 1 for spec in specs))
        self._poll = select.epoll()
        self._listeners = {}
        for spec in specs:
            family = socket.AF_INET if spec.ip_version == 4 else socket.AF_INET6
            sock = socket.create_server((spec.address, spec.port), family=family, backlog=4096)
            self._listeners[sock.fileno()] = sock
            self._poll.register(sock, select.EPOLLIN)

    def run(self, stop: int) -> None:
        self._poll.register(stop, select.EPOLLIN)
        connections: dict[int, socket.socket] = {}
        room = bytearray(1 << 20)
        while True:
            for fd, _ in self._poll.poll():
                if fd == stop:
                    return
                if fd in self._listeners:
                    sock = self._listeners[fd].accept()[0]
                    connections[sock.fileno()] = sock
                    self._poll.register(sock, select.EPOLLIN)
                    continue
                with contextlib.suppress(ConnectionError):
                    if connections[fd].recv_into(room, 0, socket.MSG_TRUNC):  # copies nothing
                        continue
                connections.pop(fd).close()
