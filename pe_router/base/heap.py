# cython: boundscheck=False, wraparound=False, nonecheck=False
"""A binary heap of items by time. Items of one time come out in the order they went in."""

from typing import Any

from pe_router.base.arena import Arena

NEVER = 1 << 62
_NEVER = NEVER


class TimeHeap:
    def __init__(self) -> None:
        self._pushed = self._count = 0
        self._room = 16
        self._items: list[Any] = [None] * self._room
        self._arena = Arena()
        self._times = self._arena.ints(self._room)
        self._ranks = self._arena.ints(self._room)

    def __len__(self) -> int:
        return self._count

    def first(self) -> int:
        """The earliest time, or NEVER."""
        return self._times[0] if self._count else _NEVER

    def push(self, time: int, item: Any) -> None:
        slot = self._count
        if slot == self._room:
            self._grow()
        self._items[slot] = item
        self._count += 1
        self._times[slot] = time
        self._ranks[slot] = self._pushed
        self._pushed += 1
        while slot:
            parent = (slot - 1) >> 1
            if not self._before(slot, parent):
                break
            self._swap(slot, parent)
            slot = parent

    def pop(self) -> Any:
        if self._count == 0:
            raise IndexError("the heap is empty")
        self._count = last = self._count - 1
        if last > 0:
            self._swap(0, last)
        slot = 0
        while 2 * slot + 1 < last:
            child = 2 * slot + 1
            if child + 1 < last and self._before(child + 1, child):
                child += 1
            if not self._before(child, slot):
                break
            self._swap(slot, child)
            slot = child
        item, self._items[last] = self._items[last], None
        return item

    def _before(self, a: int, b: int) -> bool:
        if self._times[a] != self._times[b]:
            return self._times[a] < self._times[b]
        return self._ranks[a] < self._ranks[b]

    def _swap(self, a: int, b: int) -> None:
        self._times[a], self._times[b] = self._times[b], self._times[a]
        self._ranks[a], self._ranks[b] = self._ranks[b], self._ranks[a]
        self._items[a], self._items[b] = self._items[b], self._items[a]

    def _grow(self) -> None:
        arena = Arena()
        times = arena.ints(2 * self._room)
        ranks = arena.ints(2 * self._room)
        for slot in range(self._room):
            times[slot] = self._times[slot]
            ranks[slot] = self._ranks[slot]
        self._times = times
        self._ranks = ranks
        self._arena = arena
        self._items += [None] * self._room
        self._room *= 2
