"""When a packet's service ends: at a fixed rate, on a schedule of rates, by a log or by a trace.

A service time is rounded to a whole nanosecond, so that equal packets take equal times. The rate
is then off by at most 0.5 ns a packet: 0.04% for 1500 bytes at 10 Gbit/s.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from pe_router.base.heap import NEVER
from pe_router.link.settings import LinkSettings
from pe_router.link.shared import once_a_log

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


@once_a_log
def _columns(
    changes: Sequence[tuple[int, float]], rate: float, lap: int
) -> tuple[list[int], list[float], list[float]]:
    """The steps' starts and rates, and the bits that a lap has carried by each start."""
    starts = [0, *[start for start, _ in changes], lap]
    rates = [rate, *[later for _, later in changes]]
    bits = [0.0]
    for step, each in enumerate(rates):
        bits.append(bits[-1] + (starts[step + 1] - starts[step]) * each / 1e9)
    return starts, rates, bits


class RateLog(Capacity):
    """A throughput log: a schedule that repeats. Queues are told to expect its mean rate."""

    def __init__(self, rate: float, changes: Sequence[tuple[int, float]], lap: int) -> None:
        self._lap = lap
        self._starts, self._rates, self._bits = _columns(changes, rate, lap)
        Capacity.__init__(self, self._bits[-1] * 1e9 / lap)
        self._rate = rate
        self._next_change = self._starts[1]

    def finish(self, start: int, size: int) -> int:
        bits = 8.0 * size
        if self._rate > 0 and bits * 1e9 <= (self._next_change - start) * self._rate:
            end = int(bits * 1e9 / self._rate + 0.5)
            return start + end
        end = self.served_by(start, bits)
        offset = end % self._lap
        step = bisect_right(self._starts, offset) - 1
        self._rate = self._rates[step]
        self._next_change = end - offset + self._starts[step + 1]
        return end

    def served_by(self, start: int, bits: float) -> int:
        """When the last of so many bits is served, if the first is at `start`."""
        laps, rest = divmod(self._bits_into_lap(start % self._lap) + bits, self._bits[-1])
        if rest == 0:  # with the lap's last bit, which may come before a closing outage
            laps, rest = laps - 1, self._bits[-1]
        step = bisect_left(self._bits, rest) - 1
        within = round((rest - self._bits[step]) * 1e9 / self._rates[step])
        return (start // self._lap + int(laps)) * self._lap + self._starts[step] + within

    def _bits_into_lap(self, offset: int) -> float:
        step = bisect_right(self._starts, offset) - 1
        return self._bits[step] + (offset - self._starts[step]) * self._rates[step] / 1e9

    def bytes_between(self, begin: int, end: int) -> float:
        whole = (end // self._lap - begin // self._lap) * self._bits[-1]
        rest = self._bits_into_lap(end % self._lap) - self._bits_into_lap(begin % self._lap)
        return (whole + rest) / 8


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
    if settings.rate_lap:
        return RateLog(settings.rate, settings.schedule, settings.rate_lap)
    if settings.schedule:
        return Schedule(settings.rate, settings.schedule)
    return Capacity(settings.rate)
