# cython: boundscheck=False, wraparound=False, nonecheck=False
"""The packets that are on their way across a link, by when they are due.

Nearly all are due in the order that they set out, and wait in a ring. Only those that overtake
need a heap. Packets of one time come out in the order that they went in.
"""

from typing import Any

from pe_router.base.arena import Arena
from pe_router.base.heap import NEVER, TimeHeap


class Wire:
    def __init__(self) -> None:
        self.first = NEVER  # the earliest time
        self._overtaking = TimeHeap()
        self._head = self._count = self._latest = 0
        self._room = 16  # a power of two
        self._packets: list[Any] = [None] * self._room
        self._arena = Arena()
        self._times = self._arena.ints(self._room)

    def __len__(self) -> int:
        return self._count + len(self._overtaking)

    def push(self, time: int, packet: Any) -> None:
        self.first = min(self.first, time)
        if self._count and time < self._latest:
            self._overtaking.push(time, packet)
            return
        if self._count == self._room:
            self._grow()
        slot = (self._head + self._count) & (self._room - 1)
        self._times[slot] = self._latest = time
        self._packets[slot] = packet
        self._count += 1

    def pop(self) -> Any:
        if self._count and self._times[self._head] == self.first:
            packet = self._packets[self._head]
            self._head = (self._head + 1) & (self._room - 1)
            self._count -= 1
        else:
            packet = self._overtaking.pop()
        self.first = self._overtaking.first()
        if self._count:
            self.first = min(self.first, self._times[self._head])
        return packet

    def _grow(self) -> None:
        """Two copies of the full ring, end to end, hold its packets in order from the head."""
        arena = Arena()
        times = arena.ints(2 * self._room)
        for slot in range(2 * self._room):
            times[slot] = self._times[slot & (self._room - 1)]
        self._times = times
        self._arena = arena
        self._packets = self._packets + self._packets
        self._room *= 2
