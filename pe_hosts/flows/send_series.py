"""A sender's window, round trip and retransmissions, for each bin of time."""

from pe_hosts.flows.readings import SendSums
from pe_router.base.arena import Arena
from pe_router.base.layout import index_in, names_of
from pe_router.meters.period import Period

_index = index_in(SendSums)
WINDOW = _index("window")
WINDOW_TIME = _index("window_time")
RTT = _index("rtt")
RTT_SAMPLES = _index("rtt_samples")
RETRANSMITS = _index("retransmits")
WIDTH = len(names_of(SendSums))


class SendSeries:
    def __init__(self, arena: Arena, period: Period) -> None:
        self._arena, self._period = arena, period
        self._sums = self._arena.floats(period.bins * WIDTH)

    def window(self, packets: float, held_for: int, now: int) -> None:
        """Weighed by time, since a large window is acknowledged more often than a small one."""
        held_for = min(max(held_for, 0), self._period.bin_width)
        self._add(WINDOW, packets * held_for, now)
        self._add(WINDOW_TIME, held_for, now)

    def round_trip(self, time: int, now: int) -> None:
        self._add(RTT, time, now)
        self._add(RTT_SAMPLES, 1, now)

    def retransmitted(self, packets: int, now: int) -> None:
        self._add(RETRANSMITS, packets, now)

    def _add(self, column: int, amount: float, now: int) -> None:
        row = self._period.bin(now)
        if row >= 0:
            self._sums[row * WIDTH + column] += amount

    def _column(self, column: int) -> list[float]:
        return [self._sums[row * WIDTH + column] for row in range(self._period.bins)]

    def read(self) -> SendSums:
        return {
            "window": self._column(WINDOW),
            "window_time": self._column(WINDOW_TIME),
            "rtt": self._column(RTT),
            "rtt_samples": self._column(RTT_SAMPLES),
            "retransmits": self._column(RETRANSMITS),
        }
