"""Chooses a TCP socket's congestion control, and reads back the one that it runs."""

import socket

from pe_router.errors import Failure

NAME_SIZE = 16


def set_congestion(sock: socket.socket, name: str) -> None:
    """A listener needs it too: DCTCP falls back to Reno unless its receiver also runs DCTCP."""
    try:
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, name.encode())
    except OSError as error:
        raise Failure(
            f'the kernel has no congestion control "{name}": check the name, or load it with '
            f"`sudo modprobe tcp_{name}`"
        ) from error


def congestion_of(sock: socket.socket) -> str:
    return (
        sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, NAME_SIZE).strip(b"\0").decode()
    )
