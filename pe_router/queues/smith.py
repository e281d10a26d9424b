"""Smith, "Various Optimizers for Single-Stage Production" (1956).

Serve the packet with the largest cost of delay for its size. Without deadlines, no order gives
the packets that are waiting a greater total value. A small packet does not pass a larger one of
its own flow.
"""

from collections import deque

from pe_router.economy.packet import Packet
from pe_router.queues.common import CommonSettings
from pe_router.queues.priority import Priority


class Smith(Priority):
    reads = dict.fromkeys(("delay_cost",), ())

    def __init__(self, settings: CommonSettings) -> None:
        Priority.__init__(self, settings)
        self._ranks: dict[int, deque[float]] = {}  # of each flow's packets, which never rise
        self._spare: list[deque[float]] = []  # emptied ones: a new deque costs more than a packet

    def rank(self, packet: Packet) -> float:
        rank, earlier = packet.delay_cost / packet.size, self._ranks.get(packet.flow)
        return min(rank, earlier[-1]) if earlier else rank

    def enqueue(self, packet: Packet, now: int) -> None:
        rank = self.rank(packet)
        self._insert(packet, rank)
        ranks = self._ranks.get(packet.flow)
        if ranks is None:
            ranks = self._ranks[packet.flow] = self._spare.pop() if self._spare else deque()
        ranks.append(rank)

    def dequeue(self, now: int) -> Packet | None:
        packet = Priority.dequeue(self, now)
        if packet is not None:
            self._ranks[packet.flow].popleft()
            self._forget_if_empty(packet.flow)
        return packet

    def evict(self, arriving: Packet, now: int) -> Packet:
        packet = Priority.evict(self, arriving, now)
        if packet is not arriving:
            self._ranks[packet.flow].pop()
            self._forget_if_empty(packet.flow)
        return packet

    def _forget_if_empty(self, flow: int) -> None:
        if not self._ranks[flow]:
            self._spare.append(self._ranks.pop(flow))
