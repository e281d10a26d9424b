"""Shreedhar and Varghese, "Efficient Fair Queuing Using Deficit Round Robin" (SIGCOMM 1995).

Backlogged flows take turns. At each turn a flow's deficit grows by its quantum, weight ×
packet_size, and it sends while the deficit covers its first packet. A flow that empties loses
what is left. A full queue drops from the flow with the most packets for its weight.
"""

from collections import deque

from pe_router.economy.packet import Packet
from pe_router.queues.discipline import Discipline
from pe_router.queues.settings import QueueSettings


class _Flow:
    def __init__(self, quantum: float) -> None:
        self.quantum = quantum
        self.deficit = quantum
        self.packets: deque[Packet] = deque()


class Drr(Discipline):
    def __init__(self, settings: QueueSettings) -> None:
        super().__init__(settings)
        self._flows: dict[int, _Flow] = {}
        self._turns: deque[_Flow] = deque()

    def enqueue(self, packet: Packet, now: int) -> None:
        if packet.flow not in self._flows:
            self._flows[packet.flow] = _Flow(packet.weight * self.settings.packet_size)
            self._turns.append(self._flows[packet.flow])
        self._flows[packet.flow].packets.append(packet)

    def dequeue(self, now: int) -> Packet | None:
        while self._turns:
            flow = self._turns[0]
            if flow.deficit < flow.packets[0].size:
                flow.deficit += flow.quantum  # for its next turn
                self._turns.rotate(-1)
                continue
            packet = flow.packets.popleft()
            flow.deficit -= packet.size
            if not flow.packets:
                self._turns.popleft()
                del self._flows[packet.flow]
            return packet
        return None

    def evict(self, arriving: Packet, now: int) -> Packet:
        own = self._flows.get(arriving.flow)
        claim = (len(own.packets) + 1 if own else 1) / (arriving.weight * self.settings.packet_size)
        others = [flow for flow in self._turns if len(flow.packets) > 1]
        flow = max(others, key=lambda flow: len(flow.packets) / flow.quantum, default=None)
        if flow is None or len(flow.packets) / flow.quantum <= claim:
            return arriving
        return flow.packets.pop()
