"""Shreedhar and Varghese, "Efficient Fair Queuing Using Deficit Round Robin" (SIGCOMM 1995).

Backlogged flows take turns. At each turn a flow's deficit grows by its quantum, and it sends
while the deficit covers its first packet. A flow that empties loses what is left. A full queue
drops from the flow with the most packets for its weight.

Quanta are in proportion to the weights, and the least weight since the link was last idle gets
`packet_size` bytes. They are the smallest with which every turn sends a packet, which is the
paper's condition for constant work a packet.
"""

import math
from collections import deque
from collections.abc import Iterator

from pe_router.economy.packet import Packet
from pe_router.queues.common import CommonSettings
from pe_router.queues.discipline import Discipline
from pe_router.queues.longest import LongestFlow


class _Flow:
    def __init__(self) -> None:
        self.weight = 1.0
        self.deficit = 0
        self.packets: deque[Packet] = deque()


class Drr(Discipline):
    reads = dict.fromkeys(("weight", "delay_cost"), ())

    def __init__(self, settings: CommonSettings) -> None:
        Discipline.__init__(self, settings)
        self._flows: dict[int, _Flow] = {}
        self._spare: list[_Flow] = []  # emptied ones: a new deque costs more than a packet
        self._active_list: deque[_Flow] = deque()
        self._in_turn = False  # the first of the list has had its quantum
        self._least_weight = math.inf
        self._least_quantum = settings.packet_size
        self._longest = LongestFlow()

    def enqueue(self, packet: Packet, now: int) -> None:
        flow = self._flows.get(packet.flow)
        if flow is None:
            flow = self._flows[packet.flow] = self._spare.pop() if self._spare else _Flow()
            flow.weight, flow.deficit = packet.weight, 0
            self._active_list.append(flow)
            self._least_weight = min(self._least_weight, flow.weight)
        flow.packets.append(packet)
        self._longest.note(packet.flow, len(flow.packets), flow.weight)

    def dequeue(self, now: int) -> Packet | None:
        while self._active_list:
            flow = self._active_list[0]
            if not self._in_turn:
                flow.deficit += self._quantum(flow)
                self._in_turn = True
            first = flow.packets[0]
            if first.size <= flow.deficit:
                return self._send_from(flow)
            self._active_list.rotate(-1)
            self._in_turn = False
        return None

    def _quantum(self, flow: _Flow) -> int:
        return round(flow.weight / self._least_weight * self._least_quantum)

    def _send_from(self, flow: _Flow) -> Packet:
        packet = flow.packets.popleft()
        flow.deficit -= packet.size
        self._longest.note(packet.flow, len(flow.packets), flow.weight)
        if not flow.packets:
            self._active_list.popleft()
            self._in_turn = False
            self._spare.append(self._flows.pop(packet.flow))
        return packet

    def served(self, packet: Packet, now: int) -> None:
        if not self._active_list:
            self._least_weight = math.inf

    def evict(self, arriving: Packet, now: int) -> Packet:
        own = self._flows.get(arriving.flow)
        packets, weight = len(own.packets) + 1 if own else 1, arriving.weight
        key = self._longest.beyond(packets, weight)
        if key is None:
            return arriving
        flow = self._flows[key]
        if flow.packets[-1].size < self.excess and not self._longest.can_free(
            self.excess, packets, weight, self._sizes_of
        ):
            return arriving
        self._longest.note(key, len(flow.packets) - 1, flow.weight)
        return flow.packets.pop()

    def _sizes_of(self, key: int) -> Iterator[int]:
        return (packet.size for packet in reversed(self._flows[key].packets))
