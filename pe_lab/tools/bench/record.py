"""The benchmark's figures: each a median over repeats, with its confidence interval and range."""

from collections import defaultdict
from math import comb
from statistics import median
from typing import Any


def median_interval(values: list[float]) -> tuple[float, float] | None:
    """A 95% interval for the median, whatever the distribution. It needs at least six values."""
    count, ordered, interval = len(values), sorted(values), None
    chance_outside = 0.0
    for rank in range(count // 2):
        chance_outside += 2 * comb(count, rank) / 2**count
        if chance_outside > 0.05:
            break
        interval = ordered[rank], ordered[-1 - rank]
    return interval


class Measurements:
    def __init__(self) -> None:
        self._samples: dict[tuple[str, str, str], list[float]] = defaultdict(list)

    def add(self, section: str, name: str, unit: str, value: float) -> float:
        self._samples[section, name, unit].append(value)
        return value

    def median(self, name: str) -> float | None:
        found = (median(values) for key, values in self._samples.items() if key[1] == name)
        return next(found, None)

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"section": section, "name": name, "unit": unit, "median": median(values)}
            | {"min": min(values), "max": max(values), "samples": len(values)}
            | {"interval": median_interval(values)}
            for (section, name, unit), values in self._samples.items()
        ]
