"""Shreedhar and Varghese, "Efficient Fair Queuing Using Deficit Round Robin" (SIGCOMM 1995).

Backlogged flows take turns. At each turn a flow's deficit grows by its quantum, weight ×
packet_size, and it sends while the deficit covers its first packet. A flow that empties loses
what is left. A full queue drops from the flow with the most packets for its weight.
"""

from collections import deque

from pe_router.economy.packet import Packet
from pe_router.queues.discipline import Discipline
from pe_router.queues.longest import LongestFlow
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
        self._longest = LongestFlow()

    def enqueue(self, packet: Packet, now: int) -> None:
        if packet.flow not in self._flows:
            self._flows[packet.flow] = _Flow(packet.weight * self.settings.packet_size)
            self._turns.append(self._flows[packet.flow])
        flow = self._flows[packet.flow]
        flow.packets.append(packet)
        self._longest.note(packet.flow, len(flow.packets), flow.quantum)

    def dequeue(self, now: int) -> Packet | None:
        while self._turns:
            flow = self._turns[0]
            if flow.deficit < flow.packets[0].size:
                flow.deficit += flow.quantum  # for its next turn
                self._turns.rotate(-1)
                continue
            packet = flow.packets.popleft()
            flow.deficit -= packet.size
            self._longest.note(packet.flow, len(flow.packets), flow.quantum)
            if not flow.packets:
                self._turns.popleft()
                del self._flows[packet.flow]
            return packet
        return None

    def evict(self, arriving: Packet, now: int) -> Packet:
        own = self._flows.get(arriving.flow)
        quantum = arriving.weight * self.settings.packet_size
        key = self._longest.beyond(len(own.packets) + 1 if own else 1, quantum)
        if key is None:
            return arriving
        flow = self._flows[key]
        self._longest.note(key, len(flow.packets) - 1, flow.quantum)
        return flow.packets.pop()
