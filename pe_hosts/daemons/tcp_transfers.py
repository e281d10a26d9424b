"""Transfers by kernel TCP: a new connection for each, which starts with the transfer's number.

The receiver closes its end once it has read everything, and the sender then resets the connection,
so that nothing of it lingers.
"""

import select
import socket
import struct
from collections.abc import Iterable
from pathlib import Path

from pe_hosts.daemons.tcp_connection import ZEROS, Connection, TcpMeter
from pe_hosts.flows.spec import FlowSpec
from pe_hosts.flows.transfer_meter import TransferMeter
from pe_hosts.flows.transfers import Expected, Start, Timetable, Transfer
from pe_router.base.heap import NEVER
from pe_router.meters.period import Period

_NUMBER = struct.Struct("!I")


class _Sending:
    def __init__(
        self, connection: Connection, start: Start, timetable: Timetable, end: int
    ) -> None:
        self.connection, self.end = connection, end
        self.timetable, self.slot = timetable, start.slot
        self._number = _NUMBER.pack(start.transfer.number)
        self._size = max(start.transfer.size, _NUMBER.size)
        self._written = 0

    def write(self) -> bool:
        """Write more of the transfer. Returns True once the kernel has all of it."""
        number = self._number[self._written :]
        zeros = ZEROS[: self._size - self._written - len(number)]
        self._written += self.connection.sock.sendmsg([number, zeros])
        return self._written == self._size


class TransferSender:
    """Sends TCP transfers. Call `serve` when `poll` is readable, and at the time of `due`."""

    def __init__(self, flows: Iterable[tuple[FlowSpec, TcpMeter]], period: Period) -> None:
        self.poll = select.epoll()
        self._period = period
        self._flows = [(spec, meter, Timetable(spec)) for spec, meter in flows]
        self._open: dict[int, _Sending] = {}
        if self._flows:  # or each connection would start from what the one before had learnt
            Path("/proc/sys/net/ipv4/tcp_no_metrics_save").write_text("1")

    def due(self, now: int) -> int:
        return min((timetable.due(now) for _, _, timetable in self._flows), default=NEVER)

    def serve(self, now: int) -> None:
        for fd, events in self.poll.poll(0):
            if events == select.EPOLLOUT:
                self._write(fd, now)
            else:
                self._close(fd, now)
        for spec, meter, timetable in self._flows:
            if start := timetable.take(now):
                self._connect(spec, meter, timetable, start, now)

    def sample(self, now: int) -> None:
        for fd, sending in list(self._open.items()):
            if now >= sending.end:
                self._close(fd, now)
            else:
                sending.connection.sample(now)

    def ends(self) -> list[int]:
        """The times at which transfers are cut off, if `sample` is called then."""
        return [spec.transfers.end for spec, _, _ in self._flows if spec.transfers]

    def close(self) -> None:
        for sending in self._open.values():
            sending.connection.sock.close()

    def _connect(
        self, spec: FlowSpec, meter: TcpMeter, timetable: Timetable, start: Start, now: int
    ) -> None:
        assert spec.transfers
        connection = Connection(spec, 0 if spec.is_workload else start.slot, meter, self._period)
        connection.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.resume(now)
        self._open[connection.sock.fileno()] = _Sending(
            connection, start, timetable, spec.transfers.end
        )
        self.poll.register(connection.sock, select.EPOLLOUT | select.EPOLLIN)
        if self._period.starts_in(start.transfer.start):
            meter.add("waited", start.waited)
            if not start.waited:
                meter.timing_error.add(now - start.transfer.start)

    def _write(self, fd: int, now: int) -> None:
        try:
            if self._open[fd].write():
                self.poll.modify(fd, select.EPOLLIN)
        except BlockingIOError:
            pass
        except OSError:
            self._open[fd].connection.meter.add("broken", 1)
            self._close(fd, now)

    def _close(self, fd: int, now: int) -> None:
        sending = self._open.pop(fd)
        connection = sending.connection
        if connection.sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            connection.meter.add("broken", 1)
        connection.sample(now)
        connection.sock.close()
        sending.timetable.release(sending.slot, now)


class Receiving:
    """One transfer at its receiver."""

    def __init__(self, expected: Expected, meter: TransferMeter) -> None:
        self._expected, self._meter = expected, meter
        self._number = b""
        self._transfer: Transfer | None = None
        self._received = _NUMBER.size

    def read(self, sock: socket.socket, room: bytearray) -> bool:
        """Take what has come. False if nothing more will."""
        if self._transfer:
            size = sock.recv_into(room, 0, socket.MSG_TRUNC)
            self._received += size
            return size > 0
        data = sock.recv(_NUMBER.size - len(self._number))
        self._number += data
        if len(self._number) < _NUMBER.size:
            return bool(data)
        self._transfer = self._expected.claim(*_NUMBER.unpack(self._number))
        return self._transfer is not None

    def finishes(self, now: int) -> bool:
        """Record its time if all of it has come."""
        if not self._transfer or self._received < self._transfer.size:
            return False
        self._meter.finished(self._transfer, now)
        return True
