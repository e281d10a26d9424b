"""The benchmark's figures: each a median over repeats, with its range."""

from collections import defaultdict
from statistics import median
from typing import Any


class Record:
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
            for (section, name, unit), values in self._samples.items()
        ]
