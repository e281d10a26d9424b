# cython: cdivision=True, nonecheck=False
"""The part of a run that is measured, and the bins of its time series."""

from pe_router.base.heap import NEVER


class Period:
    """From the end of the warm-up to the end of the run. The bins cover the warm-up too."""

    def __init__(self, begin: int = 0, end: int = NEVER, bins: int = 1) -> None:
        self.begin = begin
        self.end = end
        self.bins = max(bins, 1)
        self.bin_width = max((end + self.bins - 1) // self.bins, 1)
        self._bin = 0

    # A packet sent as the period begins is in it; one that arrives at that moment is not.
    def starts_in(self, time: int) -> bool:
        return self.begin <= time < self.end

    def ends_in(self, time: int) -> bool:
        return self.begin < time <= self.end

    def overlap(self, start: int, finish: int) -> int:
        return max(min(finish, self.end) - max(start, self.begin), 0)

    def bin(self, time: int) -> int:
        """The bin of something that ended at this time, or −1 after the run."""
        if time > self.end:
            return -1
        if not 0 < time - self._bin * self.bin_width <= self.bin_width:  # seldom, so seldom divide
            self._bin = max(time - 1, 0) // self.bin_width
        return self._bin
