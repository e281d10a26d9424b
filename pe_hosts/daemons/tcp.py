"""Kernel TCP flows with the option set on their sockets, and the sink that they send to.

A socket's option is fixed, so every segment starts with the same budget, and nothing brings the
final inventory back: a TCP flow's money and delay are counted as it leaves its last router.
"""

import contextlib
import errno
import os
import select
import socket
import struct
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pe_hosts.daemons.sender import allow_files, open_socket
from pe_hosts.flows.activity import Activity
from pe_hosts.flows.spec import FlowSpec
from pe_router.base.arena import Arena
from pe_router.errors import Failure
from pe_router.meters.counters import Counters
from pe_router.meters.histogram import Histogram
from pe_router.meters.period import Period

_CHUNK = bytes(1 << 17)
_SAMPLE_EVERY = 25_000_000
# From struct tcp_info: rtt in µs, total_retrans and bytes_acked.
_INFO = struct.Struct("68xI28xI16xQ")
_RETRANSMITS, _BROKEN = range(2)
_IP_HEADER = {4: 20, 6: 40}


class TcpMeter:
    def __init__(self, arena: Arena, members: int) -> None:
        self.acked = Counters(arena, tuple(map(str, range(members))))
        self.counts = Counters(arena, ("retransmits", "broken"))
        self.rtt = Histogram(arena)

    def read(self) -> dict[str, Any]:
        acked = list(self.acked.read().values())
        return {**self.counts.read(), "member_bytes": acked, "rtt": self.rtt.read()}


class _Connection:
    def __init__(self, spec: FlowSpec, member: int, meter: TcpMeter) -> None:
        self.spec, self.member, self.meter = spec, member, meter
        self.activity = Activity(spec)
        self.started = self.writing = self.broken = False
        self.acked = self.retransmits = 0
        self.sock = open_socket(spec, socket.SOCK_STREAM)
        self.sock.setblocking(False)
        # The kernel takes the options' length off this itself.
        segment = spec.size - _IP_HEADER[spec.ip_version] - 20
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, segment)
        # Little waits unsent, so that an off period begins promptly; and closing sends no more.
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, 4 * spec.size)
        self.sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        try:
            self.sock.setsockopt(
                socket.IPPROTO_TCP, socket.TCP_CONGESTION, spec.congestion.encode()
            )
        except OSError as error:
            raise Failure(
                f'the kernel has no congestion control "{spec.congestion}": '
                f"check the name, or `modprobe tcp_{spec.congestion}`"
            ) from error

    def connect(self) -> None:
        # ECN is a setting of the host, which is read as a connection begins.
        Path("/proc/sys/net/ipv4/tcp_ecn").write_text("1" if self.spec.ecn else "2")
        self.started = True
        status = self.sock.connect_ex((self.spec.address, self.spec.port))
        if status not in (0, errno.EINPROGRESS):
            raise OSError(status, os.strerror(status))

    def write(self) -> None:
        try:
            self.sock.send(_CHUNK)
        except BlockingIOError:
            pass
        except OSError:
            self.broken = True
            self.meter.counts.add(_BROKEN, 1)

    def sample(self, measured: bool) -> None:
        info = self.sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _INFO.size)
        rtt, retransmits, acked = _INFO.unpack(info)
        if measured:
            self.meter.acked.add(self.member, acked - self.acked)
            self.meter.counts.add(_RETRANSMITS, retransmits - self.retransmits)
            if acked > self.acked:
                self.meter.rtt.add(1000 * rtt)
        self.acked, self.retransmits = acked, retransmits


class TcpSender:
    def __init__(
        self, specs: Sequence[FlowSpec], meters: Sequence[TcpMeter], period: Period
    ) -> None:
        allow_files(sum(spec.count for spec in specs))
        self._period = period
        self._connections = {
            connection.sock.fileno(): connection
            for spec, meter in zip(specs, meters, strict=True)
            for connection in (_Connection(spec, member, meter) for member in range(spec.count))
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
                    self._connections[fd].write()
            if due <= min(time.monotonic_ns() - epoch, self._period.end):
                due = self._review(due)
        for connection in self._connections.values():
            connection.sock.close()
        select.select([stop], [], [])

    def _review(self, now: int) -> int:
        """Sample, start and pause the connections. Returns when to do so next."""
        due = [now + _SAMPLE_EVERY, self._period.begin, self._period.end]
        for fd, connection in self._connections.items():
            activity = connection.activity
            active = activity.resumes(now) == now and not connection.broken
            if connection.started:
                connection.sample(self._period.ends_in(now))
            elif active:
                connection.connect()
            if active and not connection.writing:
                self._poll.register(fd, select.EPOLLOUT)
            elif connection.writing and not active:
                self._poll.unregister(fd)
            connection.writing = active
            due.append(activity.pauses(now) if active else activity.resumes(now))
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
