# cython: cdivision=True, nonecheck=False
"""A distribution of times in constant memory.

The mean, deviation and maximum are exact. A quantile is the mean of its bucket, and a bucket is
at most 0.4% wide, as in HdrHistogram: 256 of them to each doubling. They cover every 64-bit
value, and cost memory only where they are used.
"""

import cython

from pe_router.base.arena import Arena
from pe_router.meters.readings import Distribution

if not cython.compiled:

    def leading_zeros(value: int) -> int:
        return 64 - value.bit_length()


COUNT, MEAN, SQUARES, LOWEST, HIGHEST = range(5)
LIMIT = 2**63 - 1
NOTHING: Distribution = {"count": 0, "mean": 0.0, "sd": 0.0, "max": 0.0, "percentiles": []}


class Histogram:
    def __init__(self, arena: Arena) -> None:
        self._arena = arena
        self._moments = self._arena.floats(5)
        self._buckets = self._arena.floats(2 * (self._bucket(LIMIT) + 1))  # a count, then a sum

    def add(self, value: int) -> None:
        value = max(value, 0)
        bucket = self._bucket(value)
        self._buckets[2 * bucket] += 1
        self._buckets[2 * bucket + 1] += value
        moments = self._moments
        if moments[COUNT] == 0 or value < moments[LOWEST]:
            moments[LOWEST] = value
        if value > moments[HIGHEST]:
            moments[HIGHEST] = value
        moments[COUNT] += 1
        step = value - moments[MEAN]  # Welford's method
        moments[MEAN] += step / moments[COUNT]
        moments[SQUARES] += step * (value - moments[MEAN])

    def _bucket(self, value: int) -> int:
        shift = 55 - leading_zeros(value | 256)  # the least that leaves at most 9 of the 64 bits
        return (shift << 8) + (value >> shift)

    def read(self) -> Distribution:
        count = self._moments[COUNT]
        lowest, highest = self._moments[LOWEST], self._moments[HIGHEST]
        percentiles: list[float] = []
        seen = 0.0
        for bucket in range(self._bucket(int(lowest)), self._bucket(int(highest)) + 1):
            inside = self._buckets[2 * bucket]
            seen += inside
            while inside and len(percentiles) <= 100 and len(percentiles) * count <= 100 * seen:
                percentiles.append(self._buckets[2 * bucket + 1] / inside)
        if count:
            percentiles = [lowest, *percentiles[1:100]]
            percentiles += [highest] * (101 - len(percentiles))
        return {
            "count": int(count),
            "mean": self._moments[MEAN],
            "sd": abs(self._moments[SQUARES] / count) ** 0.5 if count else 0.0,
            "max": highest,
            "percentiles": percentiles,
        }
