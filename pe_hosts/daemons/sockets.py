"""What senders and receivers both ask of their sockets."""

import socket
import struct
from typing import Any

_SO_MEMINFO, _SK_MEMINFO_DROPS = 55, 8


def family_of(address: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in address else socket.AF_INET


def socket_address(address: str, port: int) -> tuple[Any, ...]:
    """What `connect` and `bind` take. Given a plain pair, they drop the scope of fe80::1%eth0."""
    if "%" not in address:
        return address, port
    return socket.getaddrinfo(address, port, flags=socket.AI_NUMERICHOST)[0][4]


def overflows(sock: socket.socket) -> int:
    """The packets that the kernel dropped because this socket was full."""
    meminfo = struct.unpack("9I", sock.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 36))
    return int(meminfo[_SK_MEMINFO_DROPS])
