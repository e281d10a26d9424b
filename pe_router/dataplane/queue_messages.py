"""What a router says to NFQUEUE, in the messages of <linux/netfilter/nfnetlink_queue.h>."""

import os
import socket
import struct

from pe_router.dataplane.intake import KERNEL_QUEUE
from pe_router.dataplane.tuning import deepen

_NETLINK_NETFILTER, _SOL_NETLINK, _NETLINK_NO_ENOBUFS = 12, 270, 5
_REQUEST, _ACK = 1, 4
_ERROR, _CONFIG, _VERDICT_BATCH = 2, 0x302, 0x303
_VERDICT_HEADER = 2
_DROP, _QUEUE = 0, 3
_COMMAND, _COPY, _LENGTH, _FLAG_MASK, _FLAGS = 1, 2, 3, 4, 5
_TAKES_OFFLOADS = 4


def _message(kind: int, flags: int, number: int, *attributes: tuple[int, bytes]) -> bytes:
    body = struct.pack("!BBH", socket.AF_UNSPEC, 0, number)
    for name, value in attributes:
        body += struct.pack("HH", 4 + len(value), name) + value + bytes(-len(value) % 4)
    return struct.pack("IHHII", 16 + len(body), kind, flags, 0, 0) + body


def _offload_flag(wanted: bool) -> list[tuple[int, bytes]]:
    mask, flags = struct.pack("!I", _TAKES_OFFLOADS), struct.pack("!I", _TAKES_OFFLOADS * wanted)
    return [(_FLAG_MASK, mask), (_FLAGS, flags)]


def take_offloads(number: int, wanted: bool) -> bytes:
    """Unless they are wanted, the kernel cuts aggregates and finishes checksums before queueing."""
    return _message(_CONFIG, _REQUEST, number, *_offload_flag(wanted))


def drop_through(number: int, last: int) -> bytes:
    """A verdict on every packet up to the one with this id, which is its last four bytes."""
    return _verdict(number, _DROP, last)


def queue_again_through(number: int, last: int) -> bytes:
    return _verdict(number, number << 16 | _QUEUE, last)


def _verdict(number: int, verdict: int, last: int) -> bytes:
    header = _VERDICT_HEADER, struct.pack("!II", verdict, last)
    return _message(_VERDICT_BATCH, _REQUEST, number, header)


def bind(number: int, offloads: bool) -> socket.socket:
    sock = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, _NETLINK_NETFILTER)
    settings = [
        (_COMMAND, struct.pack("!BxH", 1, socket.AF_UNSPEC)),  # bind
        (_COPY, struct.pack("!IB", 0xFFFF, 2)),  # whole packets
        (_LENGTH, struct.pack("!I", KERNEL_QUEUE)),
        *_offload_flag(offloads),
    ]
    try:
        sock.bind((0, 0))
        sock.setsockopt(_SOL_NETLINK, _NETLINK_NO_ENOBUFS, 1)  # losses are read from /proc
        deepen(sock, socket.SO_RCVBUF, 16 << 20)
        sock.send(_message(_CONFIG, _REQUEST | _ACK, number, *settings))
        while True:
            _, kind, _, _, _, error = struct.unpack_from("IHHIIi", sock.recv(4096))
            if kind == _ERROR and error:
                raise OSError(-error, os.strerror(-error))
            if kind == _ERROR:
                return sock
    except BaseException:
        sock.close()
        raise
