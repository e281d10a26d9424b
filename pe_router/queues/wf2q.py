"""Bennett and Zhang, "WF²Q: Worst-case Fair Weighted Fair Queueing" (INFOCOM 1996).

A fluid server runs beside the link and shares it among its backlogged flows by weight. Its virtual
time V grows by (bytes served) / (their total weight). A packet's tags are

    start = max(V on arrival, the finish of its flow's last packet),  finish = start + size / weight

Of the packets that the fluid server has started (start ≤ V), the first to finish is served. This
is the exact V, not WF²Q+'s estimate. The paper assumes room for all; here a full queue drops from
the flow with the most packets for its weight.

Weights are kept as ratios to the first since the link was last idle, to five digits. So the tags,
and the way that their ties fall, do not depend on the unit of money.
"""

from collections import deque
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count

from pe_router.economy.packet import Packet
from pe_router.queues.common import CommonSettings
from pe_router.queues.discipline import Discipline
from pe_router.queues.longest import LongestFlow


class _Flow:
    def __init__(self, key: int, weight: float) -> None:
        self.key = key
        self.weight = weight
        self.finish = 0.0
        self.fluid = False  # whether it is backlogged in the fluid server
        self.packets: deque[tuple[float, float, Packet]] = deque()


Heap = list[tuple[float, int, _Flow]]


class Wf2q(Discipline):
    reads = dict.fromkeys(("weight", "delay_cost"), ())

    def __init__(self, settings: CommonSettings) -> None:
        Discipline.__init__(self, settings)
        self._flows: dict[int, _Flow] = {}
        self._time = 0.0
        self._weight = 0.0
        self._unit_weight = 0.0  # none while the link is idle
        self._fluid: Heap = []  # by each packet's finish
        self._unstarted: Heap = []  # each flow with packets is in one of these, by its first
        self._eligible: Heap = []
        self._order = count()
        self._longest = LongestFlow()
        self._unserved = 0.0  # of the packet in service, as of `_since`
        self._since = 0

    def _serve_fluid(self, size: float) -> None:
        self._unserved -= size
        while self._fluid:
            finish, _, flow = self._fluid[0]
            needed = max(finish - self._time, 0) * self._weight
            if flow.fluid and finish <= flow.finish:  # otherwise the packet was dropped
                if needed > size + 1e-6:
                    self._time += size / self._weight
                    return
                size, self._time = max(size - needed, 0), max(finish, self._time)
                if finish == flow.finish:
                    flow.fluid = False
                    self._weight -= flow.weight
                    self._forget(flow)
            heappop(self._fluid)
        self._weight = 0.0

    def _forget(self, flow: _Flow) -> None:
        if not flow.fluid and not flow.packets:
            del self._flows[flow.key]

    def _catch_up(self, now: int) -> None:
        if now > self._since and self._unserved > 0:
            self._serve_fluid(min((now - self._since) / self.ns_per_byte, self._unserved))
        self._since = now

    def served(self, packet: Packet, now: int) -> None:
        self._serve_fluid(self._unserved)
        if not self._flows:  # start again, so that a light flow's long times cost no precision
            self._time = self._unit_weight = 0.0
            self._fluid.clear()

    def _relative(self, weight: float) -> float:
        self._unit_weight = self._unit_weight or weight
        if weight >= self._unit_weight:
            return float(f"{weight / self._unit_weight:.5g}")
        return 1 / float(f"{self._unit_weight / weight:.5g}")  # so that a third stays a third

    def enqueue(self, packet: Packet, now: int) -> None:
        self._catch_up(now)
        flow = self._flows.get(packet.flow)
        if flow is None:
            flow = self._flows[packet.flow] = _Flow(packet.flow, self._relative(packet.weight))
        if not flow.fluid:
            flow.fluid = True
            self._weight += flow.weight
        start = max(self._time, flow.finish)
        flow.finish = start + packet.size / flow.weight
        flow.packets.append((start, flow.finish, packet))
        self._longest.note(flow.key, len(flow.packets), flow.weight)
        heappush(self._fluid, (flow.finish, next(self._order), flow))
        if len(flow.packets) == 1:
            heappush(self._unstarted, (start, next(self._order), flow))

    def dequeue(self, now: int) -> Packet | None:
        started = self._time * (1 + 1e-12)  # with room for rounding
        if self._weight > 0:
            started += 1e-6 / self._weight
        while self._unstarted and (self._unstarted[0][0] <= started or not self._eligible):
            _, order, flow = heappop(self._unstarted)
            heappush(self._eligible, (flow.packets[0][1], order, flow))
        if not self._eligible:
            return None
        flow = heappop(self._eligible)[2]
        packet = flow.packets.popleft()[2]
        self._longest.note(flow.key, len(flow.packets), flow.weight)
        if flow.packets:
            heappush(self._unstarted, (flow.packets[0][0], next(self._order), flow))
        self._forget(flow)
        self._unserved, self._since = packet.size, now
        return packet

    def evict(self, arriving: Packet, now: int) -> Packet:
        self._catch_up(now)
        own = self._flows.get(arriving.flow)
        weight = own.weight if own else self._relative(arriving.weight)
        packets = len(own.packets) + 1 if own else 1
        key = self._longest.beyond(packets, weight)
        if key is None:
            return arriving
        flow = self._flows[key]
        if flow.packets[-1][2].size < self.excess and not self._longest.can_free(
            self.excess, packets, weight, self._sizes_of
        ):
            return arriving
        start, _, packet = flow.packets.pop()  # never its first, which has its place in the heaps
        self._longest.note(key, len(flow.packets), flow.weight)
        flow.finish = min(flow.finish, max(start, self._time))
        heappush(self._fluid, (flow.finish, next(self._order), flow))
        return packet

    def _sizes_of(self, key: int) -> Iterator[int]:
        return (packet.size for _, _, packet in reversed(self._flows[key].packets))
