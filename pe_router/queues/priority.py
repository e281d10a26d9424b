"""Strict priority: the highest `priority` first, and in order of arrival among equals.

A full queue drops its newest packet of the lowest priority, so that starved packets cannot shut
out the others. It drops none if the arrival would still not fit.
"""

from bisect import bisect, insort
from operator import itemgetter

from pe_router.economy.packet import Packet
from pe_router.queues.common import CommonSettings
from pe_router.queues.discipline import Discipline

_LONGEST_PART = 256
_FIRST = itemgetter(0)


class Priority(Discipline):
    reads = dict.fromkeys(("priority", "delay_cost"), ())

    def __init__(self, settings: CommonSettings) -> None:
        Discipline.__init__(self, settings)
        # One sorted list, of which the last is served first. It is in parts so that few move.
        self._parts: list[list[tuple[float, int, Packet]]] = [[]]

    def rank(self, packet: Packet) -> float:
        return packet.priority

    def enqueue(self, packet: Packet, now: int) -> None:
        self._insert(packet, self.rank(packet))

    def _insert(self, packet: Packet, rank: float) -> None:
        parts, entry = self._parts, (rank, -packet.number, packet)
        index = bisect(parts, entry, 1, key=_FIRST) - 1 if len(parts) > 1 else 0
        part = parts[index]
        insort(part, entry)
        if len(part) > _LONGEST_PART:
            parts[index : index + 1] = part[: _LONGEST_PART // 2], part[_LONGEST_PART // 2 :]

    def _take(self, end: int) -> Packet:
        """Remove the packet at the list's front (0) or back (−1)."""
        part = self._parts[end]
        packet = part.pop(end)[2]
        if not part and len(self._parts) > 1:
            del self._parts[end]
        return packet

    def dequeue(self, now: int) -> Packet | None:
        return self._take(-1) if self._parts[0] else None

    def evict(self, arriving: Packet, now: int) -> Packet:
        rank, excess = self.rank(arriving), self.excess
        for part in self._parts:
            for lower, _, packet in part:
                if not lower < rank:
                    return arriving
                excess -= packet.size
                if excess <= 0:
                    return self._take(0)
        return arriving
