"""What the kernel says of a TCP socket: part of struct tcp_info, under its own names."""

import socket
import struct
from typing import NamedTuple

_LAYOUT = struct.Struct("=5xB10xI4x4I4xI20xI8xI16xIQ8xQ16xI12xQ8xQ36xI")
_OPT_ECN = 8


class TcpInfo(NamedTuple):
    options: int = 0
    snd_mss: int = 0
    unacked: int = 0
    sacked: int = 0
    lost: int = 0
    retrans: int = 0
    last_data_sent: int = 0
    """Milliseconds ago."""
    rtt: int = 0
    """In microseconds, as is rwnd_limited."""
    snd_cwnd: int = 0
    total_retrans: int = 0
    pacing_rate: int = 0
    """In bytes a second, as is the delivery rate."""
    bytes_acked: int = 0
    notsent_bytes: int = 0
    delivery_rate: int = 0
    rwnd_limited: int = 0
    reord_seen: int = 0

    def has_ecn(self) -> bool:
        """Whether the two ends agreed on it."""
        return bool(self.options & _OPT_ECN)

    def room(self) -> int:
        """The bytes that the congestion window would let out now."""
        in_flight = self.unacked - self.sacked - self.lost + self.retrans
        return max(self.snd_cwnd - in_flight, 0) * self.snd_mss


def tcp_info(sock: socket.socket) -> TcpInfo:
    data = sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _LAYOUT.size)
    return TcpInfo(*_LAYOUT.unpack(data.ljust(_LAYOUT.size, b"\0")))  # old kernels give less
