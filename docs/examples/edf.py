"""Earliest deadline first. A packet that is already too late is dropped, to make room."""

from heapq import heappop, heappush

from pe_router.queues import Discipline, Packet, QueueSettings


class EarliestDeadline(Discipline):
    def __init__(self, settings: QueueSettings) -> None:
        super().__init__(settings)
        self.drops_late = settings.options.get("drop_late", True)
        self.waiting: list[tuple[int, int, Packet]] = []

    def enqueue(self, packet: Packet, now: int) -> None:
        # When its service must end: the deadline, less the delay behind it and ahead of it.
        due = now + packet.deadline - packet.delay - packet.propagation
        heappush(self.waiting, (due, packet.number, packet))

    def dequeue(self, now: int) -> Packet | None:
        while self.waiting:
            due, _, packet = heappop(self.waiting)
            if self.drops_late and now + packet.size * self.ns_per_byte > due:
                self.drop(packet)
            else:
                return packet
        return None
