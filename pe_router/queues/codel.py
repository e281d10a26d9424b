"""RFC 8289, Controlled Delay Active Queue Management, with the names of its section 5.

When packets have waited longer than `target` for a whole `interval`, one is dropped, and the next
after interval / √count, until the wait is under the target again. With `ecn`, an ECN-capable
packet is marked and sent instead.
"""

from collections import deque
from math import sqrt

from pe_router.economy.packet import Packet
from pe_router.queues.common import CommonSettings
from pe_router.queues.discipline import Discipline
from pe_router.queues.parameters import Reads, Switch, Time

TARGET = Time("target", 5_000_000, "The wait to keep the queue near")
INTERVAL = Time("interval", 100_000_000, "How long the wait may stay above it", may_be_zero=False)
ECN = Switch("ecn", True, "Mark the packets that can take a mark, instead of dropping them")
MARKS: Reads = {"ecn": (ECN.on,)}


class Backlog:
    """What waits in all of a link's queues. The link is in no danger of idling above one MTU."""

    def __init__(self, maxpacket: int) -> None:
        self.maxpacket = maxpacket
        self.bytes = 0


class CodelQueue:
    """One queue under CoDel's control. It drops through its owner."""

    def __init__(self, owner: Discipline, backlog: Backlog) -> None:
        self._owner = owner
        self._target = TARGET.of(owner.settings)
        self._interval = INTERVAL.of(owner.settings)
        self._ecn = ECN.of(owner.settings)
        self._backlog = backlog
        self.packets: deque[Packet] = deque()
        self.bytes = 0
        self._first_above_time = 0  # while the wait is under the target
        self._dropping = False
        self._drop_next = 0.0
        self._count = 0
        self._lastcount = 0

    def push(self, packet: Packet) -> None:
        self.packets.append(packet)
        self.bytes += packet.size
        self._backlog.bytes += packet.size
        self._backlog.maxpacket = max(self._backlog.maxpacket, packet.size)

    def pop(self) -> Packet:
        packet = self.packets.popleft()
        self.bytes -= packet.size
        self._backlog.bytes -= packet.size
        return packet

    def dequeue(self, now: int) -> Packet | None:
        packet, ok_to_drop = self._dodequeue(now)
        if packet is None or not ok_to_drop:
            self._dropping = False
            return packet
        if self._dropping:
            return self._go_on_dropping(packet, now)
        return self._start_dropping(packet, now)

    def _dodequeue(self, now: int) -> tuple[Packet | None, bool]:
        """The first packet, and whether the wait has been above the target for an interval."""
        if not self.packets:
            self._first_above_time = 0
            return None, False
        packet = self.pop()
        sojourn_time = now - packet.arrival
        if sojourn_time < self._target or self._backlog.bytes <= self._backlog.maxpacket:
            self._first_above_time = 0
            return packet, False
        if self._first_above_time == 0:
            self._first_above_time = now + self._interval
        return packet, now >= self._first_above_time

    def _start_dropping(self, packet: Packet, now: int) -> Packet | None:
        # If the last spell of dropping was recent, go on from the rate that ended it.
        delta = self._count - self._lastcount
        recent = now - self._drop_next < 16 * self._interval
        self._count = self._lastcount = delta if delta > 1 and recent else 1
        self._drop_next = self._control_law(now)
        self._dropping = True
        if self._ecn and packet.mark():
            return packet
        self._owner.drop(packet)
        return self._dodequeue(now)[0]

    def _go_on_dropping(self, packet: Packet, now: int) -> Packet | None:
        while now >= self._drop_next:
            self._count += 1
            if self._ecn and packet.mark():
                self._drop_next = self._control_law(self._drop_next)
                return packet
            self._owner.drop(packet)
            following, ok_to_drop = self._dodequeue(now)
            if following is None or not ok_to_drop:
                self._dropping = False
                return following
            packet = following
            self._drop_next = self._control_law(self._drop_next)
        return packet

    def _control_law(self, time: float) -> float:
        return time + self._interval / sqrt(self._count)


class Codel(Discipline):
    parameters = TARGET, INTERVAL, ECN
    reads = MARKS

    def __init__(self, settings: CommonSettings) -> None:
        Discipline.__init__(self, settings)
        self._queue = CodelQueue(self, Backlog(settings.packet_size))

    def enqueue(self, packet: Packet, now: int) -> None:
        self._queue.push(packet)

    def dequeue(self, now: int) -> Packet | None:
        return self._queue.dequeue(now)
