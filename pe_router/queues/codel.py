"""RFC 8289, Controlled Delay Active Queue Management.

When packets have waited longer than `target` for a whole `interval`, one is dropped, and the next
after interval / √count, until the wait is under the target again. With `ecn`, an ECN-capable
packet is marked and sent instead.
"""

from collections import deque
from math import sqrt

from pe_router.economy.packet import Packet
from pe_router.queues.discipline import Discipline
from pe_router.queues.settings import QueueSettings


class CodelQueue:
    """One queue under CoDel's control. It drops through its owner."""

    def __init__(self, owner: Discipline) -> None:
        self._owner = owner
        self._settings = owner.settings
        self.packets: deque[Packet] = deque()
        self.bytes = 0
        self._too_long_from: int | None = None
        self._dropping = False
        self._next_drop = 0.0
        self._count = self._last_count = 0

    def push(self, packet: Packet) -> None:
        self.packets.append(packet)
        self.bytes += packet.size

    def pop(self) -> Packet:
        self.bytes -= self.packets[0].size
        return self.packets.popleft()

    def _stands(self, packet: Packet, now: int) -> bool:
        """Whether the queue has stayed too long for an interval. One packet's worth never is."""
        if now - packet.arrival < self._settings.target or self.bytes <= self._settings.packet_size:
            self._too_long_from = None
        elif self._too_long_from is None:
            self._too_long_from = now
        else:
            return now - self._too_long_from >= self._settings.interval
        return False

    def take(self, now: int) -> Packet | None:
        interval = self._settings.interval
        while self.packets:
            packet = self.pop()
            if not self._stands(packet, now):
                self._dropping = False
                return packet
            if not self._dropping:
                # If the last spell of dropping was recent, go on from the rate that ended it.
                drops = self._count - self._last_count
                recent = now - self._next_drop < 16 * interval
                self._count = self._last_count = drops if drops > 1 and recent else 1
                self._dropping, self._next_drop = True, now
            elif now >= self._next_drop:
                self._count += 1
            else:
                return packet
            self._next_drop += interval / sqrt(self._count)
            if self._settings.ecn and packet.mark():
                return packet
            self._owner.drop(packet)
        self._too_long_from, self._dropping = None, False
        return None


class Codel(Discipline):
    def __init__(self, settings: QueueSettings) -> None:
        super().__init__(settings)
        self._queue = CodelQueue(self)

    def enqueue(self, packet: Packet, now: int) -> None:
        self._queue.push(packet)

    def dequeue(self, now: int) -> Packet | None:
        return self._queue.take(now)
