"""When a packet's service ends: at a fixed rate, on a schedule of rates, or by a trace.

A service time is rounded to a whole nanosecond, so that equal packets take equal times. The rate
is then off by at most 0.5 ns a packet: 0.04% for 1500 bytes at 10 Gbit/s.
"""

from bisect import bisect_left
from collections.abc import Sequence

from pe_router.base.heap import NEVER
from pe_router.link.settings import LinkSettings

MTU = 1500
MS = 1_000_000


class Capacity:
    """A fixed rate. `ns_per_byte` is what queues should expect of the near future."""

    def __init__(self, rate: float) -> None:
        self.ns_per_byte = 8e9 / rate

    def finish(self, start: int, size: int) -> int:
        """Serve a packet. Calls come in order of time."""
        service = int(size * self.ns_per_byte + 0.5)
        return start + service

    def bytes_between(self, begin: int, end: int) -> float:
        return (end - begin) / self.ns_per_byte if self.ns_per_byte else float("inf")


class Schedule(Capacity):
    """Rates that change at set times, also in the middle of a packet. A rate of 0 is an outage."""

    def __init__(self, rate: float, changes: Sequence[tuple[int, float]]) -> None:
        Capacity.__init__(self, rate)
        self._starts = [0, *[start for start, _ in changes], NEVER]
        self._rates = [rate, *[later for _, later in changes]]
        self._enter(0)

    def _enter(self, step: int) -> None:
        self._step = step
        self._rate = self._rates[step]
        self._next_change = self._starts[step + 1]
        if self._rate > 0:
            self.ns_per_byte = 8e9 / self._rate

    def finish(self, start: int, size: int) -> int:
        while start >= self._next_change:
            self._enter(self._step + 1)
        bits = 8.0 * size
        while True:
            room = (self._next_change - start) * self._rate / 1e9
            if bits <= room:
                return start + int(bits * 1e9 / self._rate + 0.5)
            bits -= room
            start = self._next_change
            self._enter(self._step + 1)

    def bytes_between(self, begin: int, end: int) -> float:
        total = 0.0
        for step, rate in enumerate(self._rates):
            span = min(end, self._starts[step + 1]) - max(begin, self._starts[step])
            total += max(span, 0) * rate / 8e9
        return total


class Trace(Capacity):
    """Mahimahi's link: each time in the trace is a chance to deliver 1500 bytes.

    Small packets share a chance, a packet may span several, and what is not used is lost. The
    trace repeats, with its last time as the period. Queues are told to expect its mean rate.
    """

    def __init__(self, times: Sequence[int]) -> None:
        self._times = times
        self._length = len(times)
        self._lap = times[-1]
        Capacity.__init__(self, 8e3 * MTU * self._length / self._lap)
        self._chance = 0  # counted from the start of the first lap
        self._left = MTU

    def _time(self, chance: int) -> int:
        offset = self._times[chance % self._length]
        return (chance // self._length * self._lap + offset) * MS

    def _chances_before(self, time: int) -> int:
        if time <= 0:
            return 0
        millisecond = (time + MS - 1) // MS
        laps = (millisecond - 1) // self._lap
        return laps * self._length + bisect_left(self._times, millisecond - laps * self._lap)

    def finish(self, start: int, size: int) -> int:
        if self._time(self._chance) < start:
            self._chance = self._chances_before(start)
            self._left = MTU
        while size > self._left:
            size -= self._left
            self._chance += 1
            self._left = MTU
        self._left -= size
        return self._time(self._chance)

    def bytes_between(self, begin: int, end: int) -> float:
        return float(MTU * (self._chances_before(end + 1) - self._chances_before(begin + 1)))


def capacity_of(settings: LinkSettings) -> Capacity:
    if settings.trace:
        return Trace(settings.trace)
    if settings.schedule:
        return Schedule(settings.rate, settings.schedule)
    return Capacity(settings.rate)
