"""A propagation delay that changes at set times, as on a path through satellites."""

from bisect import bisect_right
from collections.abc import Sequence

from pe_router.base.heap import NEVER
from pe_router.economy.packet import Packet
from pe_router.link.impairments.cell import Impairment
from pe_router.link.impairments.jitter import REORDER
from pe_router.link.settings import LinkSettings
from pe_router.link.shared import once_a_log


@once_a_log
def delay_range(steps: Sequence[tuple[int, int]]) -> tuple[int, int]:
    delays = [delay for _, delay in steps]
    return min(delays), max(delays)


@once_a_log
def _columns(steps: Sequence[tuple[int, int]], end: int) -> tuple[list[int], list[int]]:
    return [*[start for start, _ in steps], end], [delay for _, delay in steps]


class DelaySteps:
    """Each delay holds from its time until the next. With a `lap` above 0 they then repeat."""

    def __init__(self, steps: Sequence[tuple[int, int]], lap: int) -> None:
        self._lap = lap or NEVER
        self._starts, self._delays = _columns(steps, self._lap)
        self._enter(0)

    def _enter(self, now: int) -> None:
        offset = now % self._lap
        step = bisect_right(self._starts, offset) - 1
        self._delay = self._delays[step]
        self._next_change = now - offset + self._starts[step + 1]

    def at(self, now: int) -> int:
        """The delay at this time. Calls come in order of time."""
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


class ChangingDelay(Impairment):
    """The link's fixed delay is the steps' mean, so this adds their difference from it."""

    def __init__(self, settings: LinkSettings) -> None:
        self._steps = DelaySteps(settings.delay_steps, settings.delay_lap)
        self._mean = settings.delay
        self._reorder = REORDER.of(settings)
        self._last_due = -NEVER

    @staticmethod
    def is_on(settings: LinkSettings) -> bool:
        return bool(settings.delay_steps)

    @staticmethod
    def most_added(settings: LinkSettings) -> int:
        return delay_range(settings.delay_steps)[1] - settings.delay

    def cross(self, packet: Packet, now: int, due: int) -> int:
        due += self._steps.at(now) - self._mean
        if not self._reorder:  # after a fall in the delay, it waits for those ahead
            due = self._last_due = max(due, self._last_due)
        return due
