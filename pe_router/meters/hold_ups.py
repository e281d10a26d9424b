# cython: nonecheck=False
"""The times for which work was due and its daemon did not do it, by their lengths."""

import cython

from pe_router.base.arena import Arena
from pe_router.meters.period import Period
from pe_router.meters.readings import HoldUp

if not cython.compiled:
    from math import log2

SHORTEST = 250_000
"""Anything shorter is the usual cost of waking a process, or of working in batches."""
_STEPS, _BUCKETS = 4, 256  # four buckets to each doubling


class HoldUps:
    def __init__(self, arena: Arena, period: Period) -> None:
        self._arena = arena
        self._period = period
        self._buckets = self._arena.floats(2 * _BUCKETS)  # a count, then a sum
        self._last = 0
        self.shortest = SHORTEST

    def done(self, due: int, now: int) -> None:
        """Note work done late. Of all the work that one hold-up delayed, only the first counts."""
        start = max(due, self._last)
        self._last = now
        if now - start > self.shortest and self._period.overlap(start, now):
            bucket = int(_STEPS * log2(now - start))
            self._buckets[2 * bucket] += 1
            self._buckets[2 * bucket + 1] += now - start

    def read(self) -> list[HoldUp]:
        found = []
        for bucket in range(_BUCKETS):
            times = self._buckets[2 * bucket]
            if times:
                found.append(HoldUp(self._buckets[2 * bucket + 1] / times, int(times)))
        return found
