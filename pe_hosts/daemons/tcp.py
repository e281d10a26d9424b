"""Kernel TCP flows with the option set on their sockets, and the sink that they send to.

A socket's option is fixed, so every segment starts with the same budget, and nothing brings the
final inventory back: a TCP flow's money and delay are counted as it leaves its last router.
"""

import select
import socket
import time
from collections.abc import Mapping, Sequence

from pe_hosts.daemons.sender import allow_files
from pe_hosts.daemons.tcp_congestion import set_congestion
from pe_hosts.daemons.tcp_connection import Connection, TcpMeter
from pe_hosts.daemons.tcp_transfers import Receiving, TransferSender
from pe_hosts.flows.spec import FlowSpec
from pe_hosts.flows.transfer_meter import TransferMeter
from pe_hosts.flows.transfers import Expected
from pe_router.meters.period import Period

_SHORTEST_SAMPLE, _LONGEST_SAMPLE = 5_000_000, 25_000_000
"""Between these, the connections are sampled once for each bin of the time series."""


class TcpSender:
    def __init__(
        self, specs: Sequence[FlowSpec], meters: Sequence[TcpMeter], period: Period
    ) -> None:
        allow_files(sum(spec.slots for spec in specs))
        self._period = period
        self._sample_every = min(max(period.bin_width, _SHORTEST_SAMPLE), _LONGEST_SAMPLE)
        self._poll = select.epoll()  # before the sockets, since `select` takes only low numbers
        flows = list(zip(specs, meters, strict=True))
        self._transfers = TransferSender([flow for flow in flows if flow[0].transfers], period)
        self._connections = {
            connection.sock.fileno(): connection
            for spec, meter in flows
            if not spec.transfers
            for connection in (Connection(spec, n, meter, period) for n in range(spec.count))
        }

    def run(self, epoch: int, stop: int) -> None:
        def clock() -> int:
            return time.monotonic_ns() - epoch

        watched = [stop, self._poll.fileno(), self._transfers.poll.fileno()]
        due = 0
        while due <= self._period.end:
            wait = max(min(due, self._transfers.due(clock())) - clock(), 0) / 1e9
            # An epoll's own wait is rounded up to a millisecond, which would delay transfers.
            if stop in select.select(watched, [], [], wait)[0]:
                break
            for fd, _ in self._poll.poll(0):
                self._write(fd, clock())
            self._transfers.serve(clock())
            if due <= min(clock(), self._period.end):
                due = self._review(due)
        for connection in self._connections.values():
            connection.sock.close()
        self._transfers.close()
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
        due = [now + self._sample_every, self._period.begin, self._period.end]
        due += self._transfers.ends()
        self._transfers.sample(now)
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

    def __init__(self, specs: Sequence[FlowSpec], meters: Mapping[int, TransferMeter]) -> None:
        """`meters` has one for each flow of transfers, by its session."""
        allow_files(sum(spec.slots + 1 for spec in specs))
        self._poll = select.epoll()
        self._meters = meters
        self._expected = {spec.session: Expected(spec) for spec in specs if spec.transfers}
        self._listeners: dict[int, tuple[socket.socket, int]] = {}
        self._connections: dict[int, tuple[socket.socket, Receiving | None]] = {}
        self._room = bytearray(1 << 20)
        for spec in specs:
            family = socket.AF_INET if spec.ip_version == 4 else socket.AF_INET6
            sock = socket.create_server((spec.address, spec.port), family=family, backlog=4096)
            set_congestion(sock, spec.congestion)
            self._listeners[sock.fileno()] = sock, spec.session
            self._poll.register(sock, select.EPOLLIN)

    def run(self, epoch: int, stop: int) -> None:
        self._poll.register(stop, select.EPOLLIN)
        while True:
            for fd, _ in self._poll.poll():
                if fd == stop:
                    return
                if fd in self._listeners:
                    self._accept(*self._listeners[fd])
                elif not self._read(*self._connections[fd], epoch):
                    self._connections.pop(fd)[0].close()

    def _accept(self, listener: socket.socket, session: int) -> None:
        sock, receiving = listener.accept()[0], None
        if session in self._meters:
            receiving = Receiving(self._expected[session], self._meters[session])
        self._connections[sock.fileno()] = sock, receiving
        self._poll.register(sock, select.EPOLLIN)

    def _read(self, sock: socket.socket, receiving: Receiving | None, epoch: int) -> bool:
        """Read from a connection. Returns False once it is finished."""
        try:
            if receiving is None:
                return sock.recv_into(self._room, 0, socket.MSG_TRUNC) > 0  # copies nothing
            is_open = receiving.read(sock, self._room)
            return is_open and not receiving.finishes(time.monotonic_ns() - epoch)
        except ConnectionError:
            return False
