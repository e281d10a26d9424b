"""Writes what crosses a host's interface to a pcap file, in packets as a cable carries them.

tcpdump would show aggregates uncut and checksums unfinished. It also insists on changing its user,
which a user namespace does not allow.
"""

import errno
import select
import socket
import struct
from dataclasses import dataclass
from typing import Any, BinaryIO

from pe_lab.engines.emulator.job import DaemonJob
from pe_router.base.arena import Arena
from pe_router.dataplane.segmenter import as_on_the_wire
from pe_router.dataplane.tuning import deepen, stamp_arrivals, stamp_of, use_virtio_headers

_EVERY_PROTOCOL, _SOL_PACKET, _PACKET_STATISTICS = 3, 263, 6
_LONGEST = 1 << 17
# Nanosecond times, version 2.4, Ethernet.
_FILE_HEADER = struct.pack("IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, _LONGEST, 1)


@dataclass
class CaptureJob(DaemonJob):
    output: str

    def files(self) -> list[str]:
        return [self.output]

    def prepare(self, arena: Arena) -> None:
        self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK, 0)
        deepen(self._socket, socket.SO_RCVBUF, 32 << 20)
        stamp_arrivals(self._socket)
        use_virtio_headers(self._socket)
        self._undescribed = 0
        self._socket.bind(("eth0", _EVERY_PROTOCOL))

    def _copy(self, file: BinaryIO, most: int) -> None:
        for _ in range(most):
            try:
                message, control, _, _ = self._socket.recvmsg(_LONGEST, 64)
            except BlockingIOError:
                return
            except OSError as error:
                if error.errno != errno.EINVAL:
                    raise
                self._undescribed += 1  # an aggregate of a kind that virtio has no name for
                continue
            time = divmod(stamp_of(control), 10**9)
            for data in as_on_the_wire(message):
                file.write(struct.pack("4I", *time, len(data), len(data)) + data)

    def run(self, epoch: int, stop: int) -> dict[str, Any]:
        with open(self.stream(self.output), "wb") as file:
            file.write(_FILE_HEADER)
            while stop not in select.select([self._socket.fileno(), stop], [], [])[0]:
                self._copy(file, 256)
            self._copy(file, 100_000)
        _, missed = struct.unpack("II", self._socket.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8))
        missed += self._undescribed
        return {"complaint": f"{self.label} missed {missed} packets." * bool(missed)}
