"""RFC 8290, The Flow Queue CoDel Packet Scheduler and Active Queue Management Algorithm.

Flows are hashed to 1024 CoDel queues, which take turns of one quantum (`packet_size`). A queue
that has just become active is served before the old ones, so sparse flows hardly wait. A full
queue drops the first packet of the flow with the most bytes. Weights play no part.
"""

from collections import deque

from pe_router.base.rng import Rng
from pe_router.economy.packet import Packet
from pe_router.queues.codel import CodelQueue
from pe_router.queues.discipline import Discipline
from pe_router.queues.settings import QueueSettings

BUCKETS = 1024


class _Bucket(CodelQueue):
    credit = 0
    listed = False


class FqCodel(Discipline):
    def __init__(self, settings: QueueSettings) -> None:
        super().__init__(settings)
        self._buckets = [_Bucket(self) for _ in range(BUCKETS)]
        self._new: deque[_Bucket] = deque()
        self._old: deque[_Bucket] = deque()
        self._salt = int(Rng(settings.seed, "hash").uniform() * 2**53) << 11 | 1

    def enqueue(self, packet: Packet, now: int) -> None:
        bucket = self._buckets[(packet.flow * self._salt % 2**64) * BUCKETS >> 64]
        bucket.push(packet)
        if not bucket.listed:
            bucket.listed, bucket.credit = True, self.settings.packet_size
            self._new.append(bucket)

    def dequeue(self, now: int) -> Packet | None:
        while turns := self._new or self._old:
            bucket = turns[0]
            if bucket.credit <= 0:
                bucket.credit += self.settings.packet_size
            elif (packet := bucket.take(now)) is not None:
                bucket.credit -= packet.size
                return packet
            elif turns is self._old:
                turns.popleft().listed = False
                continue
            # An empty new queue waits a turn among the old, or it could be new for ever.
            self._old.append(turns.popleft())
        return None

    def evict(self, arriving: Packet, now: int) -> Packet:
        fattest = max((*self._new, *self._old), key=lambda bucket: bucket.bytes, default=None)
        return fattest.pop() if fattest and fattest.packets else arriving
