"""RFC 8290, The Flow Queue CoDel Packet Scheduler and Active Queue Management Algorithm.

Flows are hashed to 1024 CoDel queues, which take turns of one quantum (`packet_size`). A queue
that has just become active is served before the old ones, so sparse flows hardly wait. When there
is no room, the queue with the most bytes loses half of them from its head, 64 packets at most,
and they add to its CoDel's count of drops. Weights play no part. Where Linux's sch_fq_codel.c
differs from the RFC, this follows Linux.
"""

from collections import deque
from functools import lru_cache

from pe_router.base.rng import Rng
from pe_router.economy.packet import Packet
from pe_router.queues.codel import Backlog, Codel, CodelQueue
from pe_router.queues.common import CommonSettings
from pe_router.queues.discipline import Discipline

QUEUES = 1024
DROP_BATCH_SIZE = 64


@lru_cache(maxsize=32768)
def classify(flow: int, seed: int) -> int:
    """A flow's queue. Any two flows collide by chance, whatever others do."""
    return Rng(seed, f"hash/{flow}").below(QUEUES)


class _FlowQueue(CodelQueue):
    def __init__(self, owner: Discipline, backlog: Backlog) -> None:
        CodelQueue.__init__(self, owner, backlog)
        self.deficit = 0
        self.active = False  # it is in the list of new queues, or of old ones


class FqCodel(Discipline):
    parameters = Codel.parameters
    reads = Codel.reads

    def __init__(self, settings: CommonSettings) -> None:
        Discipline.__init__(self, settings)
        self._quantum = settings.packet_size
        self._seed = settings.seed
        self._backlog = Backlog(settings.packet_size)
        self._queues: dict[int, _FlowQueue] = {}  # those that have been used
        self._new_flows: deque[_FlowQueue] = deque()
        self._old_flows: deque[_FlowQueue] = deque()

    def _queue_of(self, packet: Packet) -> _FlowQueue:
        index = classify(packet.flow, self._seed)
        queue = self._queues.get(index)
        if queue is None:
            queue = self._queues[index] = _FlowQueue(self, self._backlog)
        return queue

    def enqueue(self, packet: Packet, now: int) -> None:
        queue = self._queue_of(packet)
        queue.push(packet)
        if not queue.active:
            queue.active, queue.deficit = True, self._quantum
            self._new_flows.append(queue)

    def dequeue(self, now: int) -> Packet | None:
        while flows := self._new_flows or self._old_flows:
            queue = flows[0]
            if queue.deficit <= 0:
                queue.deficit += self._quantum
                self._old_flows.append(flows.popleft())
            elif (packet := queue.dequeue(now)) is not None:
                queue.deficit -= packet.size
                return packet
            elif flows is self._new_flows and self._old_flows:
                # An empty new queue waits a turn among the old, or it could starve them.
                self._old_flows.append(flows.popleft())
            else:
                flows.popleft()
                queue.active = False
        return None

    def served(self, packet: Packet, now: int) -> None:
        if not self._backlog.bytes:
            self.dequeue(now)  # which an idle link does not call: it retires the empty queues

    def evict(self, arriving: Packet, now: int) -> Packet:
        fattest = self._queue_of(arriving)
        most = fattest.bytes + arriving.size
        for queue in (*self._new_flows, *self._old_flows):
            if queue.bytes > most:
                fattest, most = queue, queue.bytes
        to_drop = most // 2
        victims: list[Packet] = []
        while not victims or (to_drop > 0 and len(victims) < DROP_BATCH_SIZE):
            victims.append(fattest.pop() if fattest.packets else arriving)
            to_drop -= victims[-1].size
        fattest._count += len(victims)  # so that CoDel, too, drops faster
        for victim in victims[:-1]:
            self.drop(victim)
        return victims[-1]
