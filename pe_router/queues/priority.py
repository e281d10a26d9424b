"""Strict priority: the highest `priority` first, and in order of arrival among equals.

A full queue drops its newest packet of the lowest priority, so that starved packets cannot shut
out the others.
"""

from bisect import insort

from pe_router.economy.packet import Packet
from pe_router.queues.common import CommonSettings
from pe_router.queues.discipline import Discipline


class Priority(Discipline):
    reads = dict.fromkeys(("priority", "delay_cost"), ())

    def __init__(self, settings: CommonSettings) -> None:
        Discipline.__init__(self, settings)
        self._waiting: list[tuple[float, int, Packet]] = []  # the last is served first

    def rank(self, packet: Packet) -> float:
        return packet.priority

    def enqueue(self, packet: Packet, now: int) -> None:
        self._insert(packet, self.rank(packet))

    def _insert(self, packet: Packet, rank: float) -> None:
        insort(self._waiting, (rank, -packet.number, packet))

    def dequeue(self, now: int) -> Packet | None:
        return self._waiting.pop()[2] if self._waiting else None

    def evict(self, arriving: Packet, now: int) -> Packet:
        if self._waiting and self._waiting[0][0] < self.rank(arriving):
            return self._waiting.pop(0)[2]
        return arriving
