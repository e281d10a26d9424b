"""Holds what was stored against what was read, and keeps count of what that covered."""

from dataclasses import dataclass, field
from numbers import Real

UNKNOWN = object()
"""Stands for a figure that this run's logs do not settle."""


@dataclass(frozen=True)
class About:
    """A figure that is stored rounded, or only promised to be so near."""

    value: float
    slack: float


@dataclass
class Audit:
    """Paths are like `flows[].delay_ms.p99`, or `payments.csv[].paid`."""

    wrong: list = field(default_factory=list)
    unread: set = field(default_factory=set)
    """Stored, but the reading has no such key."""
    compared: set = field(default_factory=set)
    telling: set = field(default_factory=set)
    """Compared, with a value that is not 0 or empty."""

    def compare(self, stored, read, path="", place=None):
        place = path if place is None else place
        if read is UNKNOWN:
            return
        if isinstance(stored, dict) and isinstance(read, dict):
            dot = "." * bool(path)
            self.unread |= {path + dot + key for key in stored if key not in read}
            for key, value in read.items():
                if key in stored:
                    self.compare(stored[key], value, path + dot + key, place + dot + key)
                elif value is not UNKNOWN:
                    self.wrong.append(f"{place}{dot}{key} is missing")
        elif isinstance(stored, list) and isinstance(read, list):
            if len(stored) != len(read):
                self.wrong.append(f"{place} has {len(stored)} entries, and not {len(read)}")
            for index, pair in enumerate(zip(stored, read, strict=False)):
                self.compare(*pair, path + "[]", f"{place}[{index}]")
        elif _agree(stored, read):
            self.compared.add(path)
            if stored:
                self.telling.add(path)
        else:
            self.wrong.append(f"{place} is {stored!r:.300}, and the reading gives {read!r:.300}")


def _agree(stored, read):
    slack = 0
    if isinstance(read, About):
        read, slack = read.value, read.slack
    if isinstance(stored, float | int) and isinstance(read, float | int | Real):
        return abs(stored - read) <= slack + 1e-9 * abs(read) + 1e-6  # series have six decimals
    return stored == read
