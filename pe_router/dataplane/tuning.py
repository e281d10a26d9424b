"""Ask the kernel for punctual timers, deep socket buffers, time stamps and offloads."""

import contextlib
import os
import socket
import struct
from pathlib import Path

from pe_router.dataplane.time_slice import ask_for_slices

ROUTERS, HOSTS = -15, -10
"""The daemons' niceness."""
_SHORTEST_SLICE = 100_000
_SO_TIMESTAMPNS = 35
_SOL_PACKET, _PACKET_VNET_HDR = 263, 15
_DEEP_ENOUGH = 4 << 20  # net.core.rmem_max since Linux 6.18; before that it was 212,992
DEEPER_SOCKETS = "use sudo, or `sudo sysctl net.core.rmem_max=16777216`"
_FORCED = {socket.SO_SNDBUF: 32, socket.SO_RCVBUF: 33}  # SO_SNDBUFFORCE, SO_RCVBUFFORCE


def be_punctual(niceness: int) -> None:
    """End the 50 µs of slack that timers have by default, and get ahead of ordinary processes."""
    with contextlib.suppress(OSError):
        Path("/proc/self/timerslack_ns").write_text("1")
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, 0, niceness)
    # Where the kernel shares the cores between sessions (autogroup), niceness counts only within
    # one. A daemon has a session to itself; a user's terminal is not ours to change.
    if os.getsid(0) == os.getpid():
        with contextlib.suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(niceness))
    ask_for_slices(_SHORTEST_SLICE)


def deepen(sock: socket.socket, option: int, size: int) -> None:
    """Grow SO_RCVBUF or SO_SNDBUF: past the system's limit with privilege, up to it without."""
    try:
        sock.setsockopt(socket.SOL_SOCKET, _FORCED[option], size)
    except PermissionError:
        sock.setsockopt(socket.SOL_SOCKET, option, size)


def shallow_sockets() -> str:
    """What keeps this process's receive buffers too small for high rates, or "" if nothing does."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
        deepen(sock, socket.SO_RCVBUF, _DEEP_ENOUGH)
        most = sock.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // 2  # the kernel doubles it
    return f"net.core.rmem_max holds each socket to {most:,} bytes" if most < _DEEP_ENOUGH else ""


def stamp_arrivals(sock: socket.socket) -> None:
    """While any socket asks this, the kernel stamps all packets, NFQUEUE's too, as they arrive."""
    sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)


def stamp_of(control: list[tuple[int, int, bytes]]) -> int:
    """The wall-clock nanoseconds in the control messages that `recvmsg` gave."""
    seconds, nanoseconds = struct.unpack("ll", control[0][2])
    return int(seconds * 10**9 + nanoseconds)


def use_virtio_headers(sock: socket.socket) -> None:
    """Have each frame of a packet socket come and go after a header that tells of its offloads."""
    sock.setsockopt(_SOL_PACKET, _PACKET_VNET_HDR, 1)
