"""The flow that a fair queue drops from, found without a walk over all of them."""

from heapq import heapify, heappop, heappush
from itertools import count

Entry = tuple[float, int, int]
_ROUNDING = 1e-6
"""Weights come from costs in single precision: lengths as close as this are equal."""


class LongestFlow:
    """Of flows that are equally long for their weights, it names the one that has been so longest.

    A flow is never asked for its only packet, so that it keeps its turn.
    """

    def __init__(self) -> None:
        self._entries: dict[int, Entry] = {}
        self._heap: list[Entry] = []  # with outdated entries too
        self._order = count()

    def note(self, flow: int, packets: int, weight: float) -> None:
        """The flow now has so many packets waiting."""
        if packets < 2:
            self._entries.pop(flow, None)
            return
        self._entries[flow] = entry = -packets / weight, next(self._order), flow
        heappush(self._heap, entry)
        if len(self._heap) > 4 * len(self._entries) + 64:
            self._heap = list(self._entries.values())
            heapify(self._heap)

    def beyond(self, packets: int, weight: float) -> int | None:
        """The longest flow, if it is longer than one with these packets and this weight."""
        while self._heap:
            negated, _, flow = entry = self._heap[0]
            if self._entries.get(flow) is entry:
                return flow if -negated > packets / weight * (1 + _ROUNDING) else None
            heappop(self._heap)
        return None
