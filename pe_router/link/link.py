"""One direction of one bottleneck: a queue, a server and a wire.

The link runs on its caller's clock, in order of time:

    arrive(packet, now)   a packet comes in
    advance(now)          finish every service that is due
    depart()              take the packet that `next_departure` announced, then report it with
                          `sent` or `not_sent`

A service starts when the one before ends, however late the caller asks, so a slow caller delays
packets but does not change the schedule. Dropped packets go back to the pool.
"""

from pe_router.base.heap import NEVER
from pe_router.economy.inventory import Inventory
from pe_router.economy.packet import Packet, Pool
from pe_router.economy.terms import MAX_DELAY, NEVER_SELL
from pe_router.errors import Failure
from pe_router.link.capacity import Capacity, capacity_of
from pe_router.link.impairments import cells_of
from pe_router.link.impairments.delay import DelaySteps
from pe_router.link.settings import LinkSettings
from pe_router.link.wire import Wire
from pe_router.meters.group_meter import CAUSES
from pe_router.meters.link_meter import LinkMeter
from pe_router.queues import registry
from pe_router.queues.common import CommonSettings
from pe_router.queues.discipline import Discipline

QUEUE_FULL = CAUSES.index("queue_full")
DISCIPLINE = CAUSES.index("discipline")
LINK_LOSS = CAUSES.index("link_loss")
SEND_FAILED = CAUSES.index("send_failed")
_NEVER, _NEVER_SELL, _MAX_DELAY = NEVER, NEVER_SELL, MAX_DELAY


class Link:
    def __init__(self, settings: LinkSettings, meter: LinkMeter, pool: Pool) -> None:
        self.meter = meter
        self.capacity = capacity_of(settings)
        self.backlog = 0  # with the packet in service
        self.clock = 0
        self._pool = pool
        self._wire = Wire()
        self._serving: Packet | None = None
        self._started = 0
        self._finish = _NEVER
        self._limit = settings.queue.capacity
        self._byte_limit = settings.queue.byte_limit
        self._bytes = 0
        self._arrivals = 0
        self._delay = self._fixed_delay = settings.delay
        self._delay_steps: DelaySteps | None = None  # to tell an arrival what to expect
        if settings.delay_steps:
            self._delay_steps = DelaySteps(settings.delay_steps, settings.delay_lap)
        self._impairments = cells_of(settings) or None
        self._stalled = 0  # times on the wire are kept less this, so that a stall moves them all
        self._round_seconds = settings.queue.packet_size * self.capacity.ns_per_byte / 1e9
        self._least_cost = settings.queue.least_delay_cost * self._round_seconds
        self.discipline = self._build(settings.queue)

    def _build(self, queue: CommonSettings) -> Discipline:
        discipline = registry.find(queue.discipline, queue.plugin_path)(queue)
        if discipline.settings is None:
            raise Failure("a discipline's __init__ must call super().__init__(settings)")
        discipline.ns_per_byte = self.capacity.ns_per_byte
        discipline.attach(self.meter.bank, self.meter.trades)
        return discipline

    def arrive(self, packet: Packet, now: int) -> None:
        self.advance(now)
        now = self.clock
        if self._delay_steps is not None:
            self._delay = self._delay_steps.at(now)
        self._describe(packet, now)
        self.meter.arrived(packet)
        while self.backlog >= self._limit or self._excess(packet):
            self.discipline.excess = self._excess(packet)
            victim = self.discipline.evict(packet, now)
            self._collect_drops(QUEUE_FULL, now)
            if victim is packet:
                self._drop(packet, QUEUE_FULL, now)
                self.meter.queue_is(self.backlog, now)  # others may have gone before it
                return
            self._take_back(victim)
            self._count(victim, -1)
            self._drop(victim, QUEUE_FULL, now)
        self.meter.bank.admit(packet, self._fullness())
        self._count(packet, 1)
        packet.queued = True
        self.discipline.enqueue(packet, now)
        self._collect_drops(DISCIPLINE, now)
        if self._serving is None:
            self._serve_next(now)
        self.meter.queue_is(self.backlog, now)

    def _count(self, packet: Packet, change: int) -> None:
        self.backlog += change
        self._bytes += change * packet.size

    def _excess(self, packet: Packet) -> int:
        """The bytes by which it would overflow. An idle link takes any packet."""
        if self.backlog == 0 or self._byte_limit == 0:
            return 0
        return max(self._bytes + packet.size - self._byte_limit, 0)

    def _fullness(self) -> float:
        return self._bytes / self._byte_limit if self._byte_limit else self.backlog / self._limit

    def _describe(self, packet: Packet, now: int) -> None:
        profile = packet.profile
        profile.seen = now
        if profile.inventory is not None:
            self._take_class_terms(packet, profile.inventory)
        packet.trades = packet.ask_percent != _NEVER_SELL or packet.bid_percent != 0
        packet.arrival = now
        packet.number = self._arrivals
        self._arrivals += 1
        packet.propagation = self._delay + profile.host_delay
        # Rivals get what the market gets: unless told otherwise, the cost of a round's delay.
        cost = packet.delay_cost * self._round_seconds
        packet.priority = profile.priority if profile.priority >= 0 else cost
        packet.weight = profile.weight if profile.weight > 0 else self._default_weight(cost)

    def _take_class_terms(self, packet: Packet, terms: Inventory) -> None:
        """A packet that declares no values has its class's. It keeps what it has gathered."""
        budget, price, fiat, delay = packet.budget, packet.price, packet.fiat, packet.delay
        if not packet.has_option:
            packet.copy_from(terms)
            packet.delay = delay
        elif (
            packet.max_value == 0
            and packet.delay_cost == 0
            and packet.ask_percent == _NEVER_SELL
            and packet.bid_percent == 0
        ):
            packet.copy_from(terms)
            packet.budget, packet.price, packet.fiat, packet.delay = budget, price, fiat, delay

    def _default_weight(self, cost: float) -> float:
        """A flow with no cost weighs as much as the cheapest with one, in any unit of money."""
        if cost > 0:
            if self._least_cost == 0 or cost < self._least_cost:
                self._least_cost = cost
            return cost
        return self._least_cost if self._least_cost > 0 else 1.0

    def advance(self, now: int) -> None:
        while self._finish <= now:
            packet = self._serving
            assert packet is not None
            time = self._finish
            self.meter.served(packet.size, self._started, time)
            self._count(packet, -1)
            self.discipline.served(packet, time)
            self._transmit(packet, time)
            self._serve_next(time)
            self.meter.queue_is(self.backlog, time)
        self.clock = max(self.clock, now)

    def _serve_next(self, now: int) -> None:
        packet = self.discipline.dequeue(now) if self.backlog else None
        self._collect_drops(DISCIPLINE, now)
        self._serving = packet
        if packet is None:
            self._finish = _NEVER
            if self.backlog:
                raise Failure(f"the discipline's dequeue gave None with {self.backlog} waiting")
            return
        self._take_back(packet)
        self._started = now
        packet.waited = now - packet.arrival
        self._finish = self.capacity.finish(now, packet.size)
        self.discipline.ns_per_byte = self.capacity.ns_per_byte

    def _transmit(self, packet: Packet, now: int) -> None:
        due = now - self._stalled
        if self._impairments is None:
            self._wire.push(due + packet.propagation, packet)
            return
        for cell in self._impairments:
            due = cell.cross(packet, now, due)
            if due == _NEVER:
                self._drop(packet, LINK_LOSS, now)
                return
        self._wire.push(due + self._fixed_delay + packet.profile.host_delay, packet)

    def next_departure(self) -> int:
        return min(self._wire.first + self._stalled, _NEVER)

    def next_event(self) -> int:
        return min(self._finish, self.next_departure())

    def depart(self) -> Packet:
        """The first packet on the wire, with its option as it should leave."""
        due = self.next_departure()
        packet: Packet = self._wire.pop()
        packet.delay = min(packet.delay + due - packet.arrival, _MAX_DELAY)
        self.meter.bank.release(packet)
        return packet

    def sent(self, packet: Packet, now: int) -> None:
        self.meter.bank.settle(packet)
        self.meter.left(packet, now)

    def not_sent(self, packet: Packet, now: int) -> None:
        self._drop(packet, SEND_FAILED, now)

    def stall(self, start: int, finish: int) -> None:
        """Freeze the link for this time, which its caller missed, so that no burst follows."""
        self._stalled += finish - start
        if self._serving is not None:
            self._started += finish - start
            self._finish += finish - start
        self.meter.stalled(start, finish)

    def _take_back(self, packet: Packet) -> None:
        if packet is None or not packet.queued:
            raise Failure("the discipline gave back a packet that it did not hold")
        packet.queued = False

    def _collect_drops(self, cause: int, now: int) -> None:
        if self.discipline.dropped:
            for packet in self.discipline.dropped:
                self._take_back(packet)
                self._count(packet, -1)
                self._drop(packet, cause, now)
            self.discipline.dropped.clear()

    def _drop(self, packet: Packet, cause: int, now: int) -> None:
        self.meter.bank.forfeit(packet)
        self.meter.dropped(packet, cause, now)
        self._pool.give(packet)

    def _empty_queue(self) -> list[Packet]:
        """Take every waiting packet, in the discipline's order, even those that it would drop."""
        waiting: list[Packet] = []
        while len(waiting) < self.backlog - (self._serving is not None):
            packet = self.discipline.dequeue(self.clock)
            waiting += self.discipline.dropped
            self.discipline.dropped.clear()
            if packet is None:
                break
            waiting.append(packet)
        return waiting

    def change_discipline(self, queue: CommonSettings) -> None:
        """Move the waiting packets to a new discipline of the same capacity."""
        successor = self._build(queue)
        waiting = self._empty_queue()
        self.discipline = successor
        for packet in waiting:
            self.discipline.enqueue(packet, self.clock)
        self._collect_drops(DISCIPLINE, self.clock)

    def change_rate(self, rate: float) -> None:
        """Serve at this rate from the next packet on."""
        self.capacity = Capacity(rate)

    def close(self, now: int) -> None:
        """Count what is still inside, with its money."""
        self.meter.queue_is(0, max(now, self.clock))
        inside = self._empty_queue()
        if self._serving is not None:
            self.meter.served(self._serving.size, self._started, self._finish)
            inside.append(self._serving)
        while len(self._wire):
            inside.append(self._wire.pop())
        for packet in inside:
            self.meter.stranded(packet, now)
        self._serving = None
        self._finish = _NEVER
        self.backlog = self._bytes = 0
