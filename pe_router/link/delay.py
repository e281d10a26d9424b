"""A propagation delay that changes at set times, as on a path through satellites."""

from bisect import bisect_right
from collections.abc import Sequence

from pe_router.base.heap import NEVER


class DelaySteps:
    """Each delay holds from its time until the next. With a `lap` above 0 they then repeat."""

    def __init__(self, steps: Sequence[tuple[int, int]], lap: int) -> None:
        self._lap = lap or NEVER
        self._starts = [*[start for start, _ in steps], self._lap]
        self._delays = [delay for _, delay in steps]
        self._enter(0)

    def _enter(self, now: int) -> None:
        offset = now % self._lap
        step = bisect_right(self._starts, offset) - 1
        self._delay = self._delays[step]
        self._next_change = now - offset + self._starts[step + 1]

    def at(self, now: int) -> int:
        """Calls come in order of time."""
        if now >= self._next_change:
            self._enter(now)
        return self._delay

    def mean_until(self, end: int) -> float:
        laps, rest = divmod(end, self._lap)
        return (laps * self._area(self._lap) + self._area(rest)) / end

    def _area(self, end: int) -> float:
        total = 0.0
        for step, delay in enumerate(self._delays):
            total += delay * max(min(end, self._starts[step + 1]) - self._starts[step], 0)
        return total
