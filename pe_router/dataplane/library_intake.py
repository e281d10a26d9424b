"""The intake through the netfilterqueue library: a callback and a verdict for each packet.

The library cuts packets at about 4,000 bytes without a word. The parser sees that such a packet
is shorter than its header says, and it is counted as truncated.
"""

import errno
import socket
import warnings
from typing import cast

import netfilterqueue

from pe_router.dataplane.intake import BATCH_SIZE, KERNEL_QUEUE, Intake

# The library asks for 4096 bytes, which a cut packet and its time stamp overflow. It would then
# skip the message, and leave the packet in the kernel for ever.
_MESSAGE = 8192


class LibraryIntake(Intake):
    def __init__(self, number: int) -> None:
        self._queue = netfilterqueue.NetfilterQueue()
        try:
            with warnings.catch_warnings(action="ignore"):  # of a smaller buffer than we ask for
                self._queue.bind(number, self._copy, max_len=KERNEL_QUEUE, sock_len=16 << 20)
        except OSError as error:  # the library hides the kernel's reason, which is all but always
            raise PermissionError(errno.EPERM, str(error)) from error
        super().__init__(self._queue.get_fd())
        self._socket = socket.fromfd(self.fd, socket.AF_NETLINK, socket.SOCK_RAW)
        self._budget = 0

    def _copy(self, packet: netfilterqueue.Packet) -> None:
        self.take(packet.get_payload(), packet.outdev, int(packet.get_timestamp() * 1e9))
        packet.drop()

    def recv(self, size: int) -> bytes:
        """Receive up to a batch. `run_socket` would empty the socket, and so starve the link."""
        if self._budget == 0:
            raise BlockingIOError(errno.EAGAIN, "the batch is full")
        message = self._socket.recv(max(size, _MESSAGE), socket.MSG_DONTWAIT)
        self._budget -= 1
        return message

    def read(self) -> bool:
        self._budget = BATCH_SIZE
        self._queue.run_socket(cast(socket.socket, self))
        return self._budget == 0

    def close(self) -> None:
        self._queue.unbind()
        self._socket.close()
