"""Ask the kernel for punctual timers and deep socket buffers, as far as it allows."""

import contextlib
import os
import socket
from pathlib import Path

ROUTERS, HOSTS = -15, -10
"""The daemons' niceness."""
_FORCED = {socket.SO_SNDBUF: 32, socket.SO_RCVBUF: 33}  # SO_SNDBUFFORCE, SO_RCVBUFFORCE


def be_punctual(niceness: int) -> None:
    """End the 50 µs of slack that timers have by default, and get ahead of ordinary processes."""
    with contextlib.suppress(OSError):
        Path("/proc/self/timerslack_ns").write_text("1")
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, 0, niceness)


def deepen(sock: socket.socket, option: int, size: int) -> None:
    """Grow SO_RCVBUF or SO_SNDBUF: past the system's limit with privilege, up to it without."""
    try:
        sock.setsockopt(socket.SOL_SOCKET, _FORCED[option], size)
    except PermissionError:
        sock.setsockopt(socket.SOL_SOCKET, option, size)
