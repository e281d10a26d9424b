"""A binary heap of items by time. Items of one time come out in the order they went in."""

from typing import Any

from pe_router.base.arena import Arena

NEVER = 1 << 62
_NEVER = NEVER


class TimeHeap:
    def __init__(self) -> None:
        self._items: list[Any] = []
        self._pushed = 0
        self._room = 16
        self._arena = Arena()
        self._times = self._arena.ints(self._room)
        self._ranks = self._arena.ints(self._room)

    def __len__(self) -> int:
        return len(self._items)

    def first(self) -> int:
        """The earliest time, or NEVER."""
        return self._times[0] if self._items else _NEVER

    def push(self, time: int, item: Any) -> None:
        slot = len(self._items)
        if slot == self._room:
            self._grow()
        self._items.append(item)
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
        last = len(self._items) - 1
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
        return self._items.pop()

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
        self._room *= 2
