"""The flow that a fair queue drops from, found without a walk over all of them."""

from collections.abc import Callable, Iterable

_ROUNDING = 1e-6
"""Weights come from costs in single precision: lengths as close as this are equal."""


class _Entry:
    def __init__(self, flow: int, slot: int) -> None:
        self.flow = flow
        self.slot = slot  # in the heap
        self.packets, self.weight = 0, 1.0
        self.length = 0.0  # its packets, for its weight
        self.since = 0

    def is_before(self, other: "_Entry") -> bool:
        if self.length != other.length:
            return self.length > other.length
        return self.since < other.since


class LongestFlow:
    """Finds the longest flow for its weight. In a tie, the one that got there first wins.

    A flow is never asked for its only packet, so that it keeps its turn.
    """

    def __init__(self) -> None:
        self._entries: dict[int, _Entry] = {}
        self._heap: list[_Entry] = []  # a binary heap, with the longest first
        self._notes = 0

    def note(self, flow: int, packets: int, weight: float) -> None:
        """The flow now has so many packets waiting."""
        entry = self._entries.get(flow)
        if packets < 2:
            if entry is not None:
                self._remove(entry)
            return
        if entry is None:
            entry = self._entries[flow] = _Entry(flow, len(self._heap))
            self._heap.append(entry)
        self._notes += 1
        entry.packets, entry.weight = packets, weight
        entry.length, entry.since = packets / weight, self._notes
        self._sift(entry)

    def beyond(self, packets: int, weight: float) -> int | None:
        """The longest flow, if it is longer than one with these packets and this weight."""
        if not self._heap:
            return None
        longest = self._heap[0]
        return longest.flow if longest.length > packets / weight * (1 + _ROUNDING) else None

    def can_free(
        self, size: int, packets: int, weight: float, sizes_of: Callable[[int], Iterable[int]]
    ) -> bool:
        """Whether the flows that are `beyond` this one would lose so many bytes before it.

        `sizes_of` gives the sizes of a flow's packets, newest first.
        """
        least, slots = packets / weight * (1 + _ROUNDING), [0]
        while slots:
            slot = slots.pop()
            if slot >= len(self._heap):
                continue
            entry = self._heap[slot]
            if entry.length <= least:
                continue
            slots += 2 * slot + 1, 2 * slot + 2
            left = entry.packets
            for each in sizes_of(entry.flow):
                if left < 2 or left / entry.weight <= least:
                    break
                size, left = size - each, left - 1
                if size <= 0:
                    return True
        return False

    def _remove(self, entry: _Entry) -> None:
        last = self._heap[-1]
        self._swap(entry, last)
        self._heap.pop()
        del self._entries[entry.flow]
        if last is not entry:
            self._sift(last)

    def _sift(self, entry: _Entry) -> None:
        """Move the entry up or down to its place."""
        while entry.slot:
            parent = self._heap[(entry.slot - 1) // 2]
            if parent.is_before(entry):
                break
            self._swap(entry, parent)
        while 2 * entry.slot + 1 < len(self._heap):
            child = self._heap[2 * entry.slot + 1]
            if child.slot + 1 < len(self._heap):
                sibling = self._heap[child.slot + 1]
                child = sibling if sibling.is_before(child) else child
            if entry.is_before(child):
                return
            self._swap(entry, child)

    def _swap(self, one: _Entry, other: _Entry) -> None:
        one.slot, other.slot = other.slot, one.slot
        self._heap[one.slot], self._heap[other.slot] = one, other
