"""One sending TCP socket: how it is kept fed while its flow is on, and what is measured of it.

A socket that runs dry is limited by its application, and BBR then never leaves start-up. But what
has been written cannot be taken back when the flow pauses. So the unsent data is kept deep, and
tapers off as a pause comes near.
"""

import errno
import os
import socket
import struct
from pathlib import Path

from pe_hosts.daemons.sender import open_socket
from pe_hosts.daemons.tcp_congestion import NAME_SIZE, congestion_of, set_congestion
from pe_hosts.daemons.tcp_info import TcpInfo, tcp_info
from pe_hosts.flows.activity import Activity
from pe_hosts.flows.readings import TcpCounts, TcpReading
from pe_hosts.flows.send_series import SendSeries
from pe_hosts.flows.spec import FlowSpec
from pe_router.base.arena import Arena
from pe_router.base.layout import names_of
from pe_router.meters.counters import Counters
from pe_router.meters.histogram import Histogram
from pe_router.meters.period import Period

ZEROS = memoryview(bytes(1 << 22))
_AHEAD_S = 0.1
_LEAST_AHEAD = 1 << 17
"""Far from a pause, the unsent data lasts so many seconds, and is at least so many bytes."""
_FAR_S = 1e6
_ECN = Path("/proc/sys/net/ipv4/tcp_ecn")
_IP_HEADER = {4: 20, 6: 40}
_COUNTS = names_of(TcpCounts)
_NAME = struct.Struct("2q")


class TcpMeter:
    def __init__(self, arena: Arena, period: Period, members: int) -> None:
        self.acked = Counters(arena, tuple(map(str, range(members))))
        self._counts = Counters(arena, _COUNTS)
        self._congestion = Counters(arena, ("head", "tail"))  # the bytes of its name
        self.rtt = Histogram(arena)
        self.timing_error = Histogram(arena)
        self.series = SendSeries(arena, period)

    def add(self, name: str, amount: int) -> None:
        self._counts.add(_COUNTS.index(name), amount)

    def established(self, congestion: str, asked: str, has_ecn: bool) -> None:
        """Note what a connection runs. An algorithm that was not asked for is the one kept."""
        if congestion != asked or not self._counts.read()["established"]:
            halves = _NAME.unpack(congestion.encode().ljust(NAME_SIZE, b"\0"))
            for name, half in zip(self._congestion.names, halves, strict=True):
                self._congestion.set(name, half)
        self.add("established", 1)
        self.add("other_congestion", congestion != asked)
        self.add("with_ecn", has_ecn)

    def read(self) -> TcpReading:
        counts: TcpCounts = self._counts.read()
        acked = list(self.acked.read().values())
        return {
            **counts,
            "congestion": _NAME.pack(*self._congestion.read().values()).strip(b"\0").decode(),
            "member_bytes": acked,
            "rtt": self.rtt.read(),
            "timing_error": self.timing_error.read(),
            "series": self.series.read(),
        }


def unsent_goal(info: TcpInfo, seconds_left: float) -> int:
    """How many bytes should wait unsent, with so long to go until a pause. Whole segments."""
    by_window = 1e6 * info.snd_cwnd * info.snd_mss / max(info.rtt, 1)
    rate = min(info.delivery_rate or by_window, by_window)
    deep = max(rate * _AHEAD_S, _LEAST_AHEAD) + info.room()
    # Half of the time left, because the rate may fall.
    in_time = rate * seconds_left / 2 + min(info.room(), info.pacing_rate * seconds_left / 2)
    return max(int(min(deep, in_time) / info.snd_mss), 1) * info.snd_mss


class Connection:
    def __init__(self, spec: FlowSpec, member: int, meter: TcpMeter, period: Period) -> None:
        self._spec, self._member, self.meter, self._period = spec, member, meter, period
        self.activity = Activity(spec)
        self.started = self.writing = self._broken = False
        self._sampled = self._fed = 0
        """When it was last sampled, and when it was last written to or resumed."""
        self._before = TcpInfo()
        self._largest_buffer = int(Path("/proc/sys/net/ipv4/tcp_wmem").read_text().split()[2])
        self.sock = open_socket(spec, socket.SOCK_STREAM)
        self.sock.setblocking(False)
        # The kernel takes the options' length off this itself.
        segment = spec.size - _IP_HEADER[spec.ip_version] - 20
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, segment)
        # Closing sends no more.
        self.sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        set_congestion(self.sock, spec.congestion)

    def is_on(self, now: int) -> bool:
        return self.activity.resumes(now) == now and not self._broken

    def resume(self, now: int) -> None:
        self.writing = True
        self._sampled = self._fed = now
        if not self.started:
            self._connect()

    def _connect(self) -> None:
        # ECN is a setting of the host, which is read as a connection begins.
        _ECN.write_text("1" if self._spec.ecn else "2")
        self.started = True
        status = self.sock.connect_ex((self._spec.address, self._spec.port))
        if self._spec.ecn:  # or a command on this host would ask for it too
            _ECN.write_text("2")
        if status not in (0, errno.EINPROGRESS):
            raise OSError(status, os.strerror(status))

    def pause(self, now: int) -> None:
        self.sample(now)
        self.writing = False
        if self._period.starts_in(now):
            self.meter.add("left_at_pause", self._before.notsent_bytes)

    def write(self, now: int) -> None:
        """Top up the unsent data. The socket is writable again when half of that has gone."""
        info = tcp_info(self.sock)
        pause = self.activity.pauses(now)
        # At the run's end the socket is closed, which throws away what is left.
        seconds_left = (pause - now) / 1e9 if pause < self._period.end else _FAR_S
        goal = unsent_goal(info, seconds_left)
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, goal)
        written = 0
        try:
            written = self.sock.send(ZEROS[: max(goal - info.notsent_bytes, 0)])
        except BlockingIOError:
            pass
        except OSError:
            self._broken = True
            self.meter.add("broken", 1)
        if self._period.starts_in(now):
            self.meter.add("written", written)
            # The kernel's own sndbuf_limited misses some waits, and takes a late write for one.
            if self._before.bytes_acked > 1 and not info.notsent_bytes and info.room():
                idle_us = min(1000 * info.last_data_sent, (now - self._fed) // 1000)
                cause = "send_buffer_us" if self._buffer_is_at_its_limit() else "starved_us"
                self.meter.add(cause, idle_us)
        self._fed = now

    def _buffer_is_at_its_limit(self) -> bool:
        return self.sock.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF) >= self._largest_buffer

    def sample(self, now: int) -> None:
        info, before, meter = tcp_info(self.sock), self._before, self.meter
        elapsed = self._period.overlap(self._sampled, now)
        if info.bytes_acked and not before.bytes_acked:  # the handshake has ended
            meter.established(congestion_of(self.sock), self._spec.congestion, info.has_ecn())
        if self.writing or info.unacked:
            meter.series.window(info.snd_cwnd, now - self._sampled, now)
        if info.bytes_acked > before.bytes_acked:
            meter.series.round_trip(1000 * info.rtt, now)
        meter.series.retransmitted(info.total_retrans - before.total_retrans, now)
        self._before, self._sampled = info, now
        if not self._period.ends_in(now):
            return
        # The kernel counts the SYN as the first byte.
        meter.acked.add(self._member, max(info.bytes_acked, 1) - max(before.bytes_acked, 1))
        meter.add("retransmits", info.total_retrans - before.total_retrans)
        meter.add("reorderings", info.reord_seen - before.reord_seen)
        if info.bytes_acked > before.bytes_acked:
            meter.rtt.add(1000 * info.rtt)
        if self.writing:
            meter.add("on_us", elapsed // 1000)
            meter.add("receive_window_us", info.rwnd_limited - before.rwnd_limited)
