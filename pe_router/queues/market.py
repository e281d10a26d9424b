"""A queue that sells both time and room at second prices, and keeps itself short.

economy/auction.py has the bidding. Each part has a switch, and with all of them off this is a
drop-tail FIFO.

The standing queue is judged by the time that the whole backlog will take, since a buyer's own
short wait would hide it.
"""

from pe_router.economy.auction import Auction, RoomAuction, TimeAuction
from pe_router.economy.bank import Bank
from pe_router.economy.observer import TradeObserver
from pe_router.economy.packet import Packet
from pe_router.economy.payments import Payments
from pe_router.economy.places import Place
from pe_router.queues.codel import ECN, INTERVAL
from pe_router.queues.common import CommonSettings
from pe_router.queues.control_law import ControlLaw, WorkingTarget
from pe_router.queues.discipline import Discipline
from pe_router.queues.parameters import Need, Number, Reads, Switch, Time

TRADE_ON_ARRIVAL = Switch("trade_on_arrival", True, "A newcomer bids against each packet ahead")
ADMIT_BY_VALUE = Switch("admit_by_value", True, "Drop or mark the packet of least value a byte")
CONTROL_QUEUE = Switch("control_queue", True, "Drop or mark to keep the backlog near the target")
PRICE_BY_COST = Switch("price_by_cost", True, "Price all time by the cost of delay, not V / delay")
CHARGE = Switch("charge", True, "Make packets pay; if not, what they declare is simply believed")
COMPENSATION = Number("compensation", 0.0, "The part of a payment for the packet passed", most=1)
TARGET = Time("target", 1_000_000, "The wait to keep the queue near, while the link stays busy")
CEILING = 3
"""In an overload, the backlog is cut to so many targets."""
WINDOW_TRAFFIC = Need(lambda situation: situation.has_window_prices, "no flow has window pricing")
NO_ASKS = Need(
    lambda _: False, "under market a packet defends its place with its bid, and has no ask"
)
BY_WINDOW = PRICE_BY_COST.must(
    lambda by_cost: not by_cost,
    "market prices time by its cost, unless router.price_by_cost is false",
)
COMPENSATED = COMPENSATION.must(bool, "no packet earns without router.compensation")
READS: Reads = {
    "offers": (),
    "delay_cost": (),
    "ecn": (ECN.on, CONTROL_QUEUE.on),
    "asks": (NO_ASKS,),
    "bids": (TRADE_ON_ARRIVAL.on,),
    "window_prices": (BY_WINDOW,),
    "payments": (CHARGE.on,),
    "earnings": (COMPENSATED, CHARGE.on, TRADE_ON_ARRIVAL.on),
}


class MarketQueue(Discipline):
    parameters = (
        *(TRADE_ON_ARRIVAL, ADMIT_BY_VALUE, CONTROL_QUEUE),
        PRICE_BY_COST.needing(TRADE_ON_ARRIVAL.on, WINDOW_TRAFFIC),
        CHARGE,
        COMPENSATION.needing(TRADE_ON_ARRIVAL.on, CHARGE.on),
        *[each.needing(CONTROL_QUEUE.on) for each in (TARGET, INTERVAL, ECN)],
    )
    reads = READS

    def __init__(self, settings: CommonSettings) -> None:
        Discipline.__init__(self, settings)
        self._trades = TRADE_ON_ARRIVAL.of(settings)
        self._by_value = ADMIT_BY_VALUE.of(settings)
        self._controls = CONTROL_QUEUE.of(settings)
        self._target = WorkingTarget(TARGET.of(settings), INTERVAL.of(settings))
        self._ecn = ECN.of(settings)
        self._law = ControlLaw(INTERVAL.of(settings))
        self._maxpacket = settings.packet_size
        self._busy_until = 0
        self._idle_since = -1
        self._evictor: Packet | None = None  # an arrival that has paid for room already
        self._evictor_paid = 0.0

    def attach(self, bank: Bank, observer: TradeObserver) -> None:
        settings = self.settings
        self._bank = bank
        self._payments = Payments(bank, CHARGE.of(settings))
        self.auction = Auction(self._payments, observer, PRICE_BY_COST.of(settings))
        self._places = self.auction.places
        self._time = TimeAuction(self.auction, COMPENSATION.of(settings))
        self._room = RoomAuction(self.auction)

    def enqueue(self, packet: Packet, now: int) -> None:
        if self._idle_since >= 0:
            self._target.idled(self._idle_since, now)
            self._idle_since = -1
        place = self._place_for(packet)
        self._evictor = None
        self._maxpacket = max(self._maxpacket, packet.size)
        if packet.pays_fiat:
            self._payments.hand_out_fiat(place.trader, self._places.whole.count + 1)
        if self._trades and packet.trades:
            self._time.join(place, now, max(now, self._busy_until), self.ns_per_byte)
        else:
            self.auction.join(place)

    def _place_for(self, packet: Packet) -> Place:
        place = self.auction.place_for(packet)
        if packet is self._evictor:
            place.paid_for_room = self._evictor_paid
        return place

    def evict(self, arriving: Packet, now: int) -> Packet:
        if not self._by_value or not arriving.trades:
            return arriving
        self._bank.screen(arriving)
        victim = place = self._place_for(arriving)
        if self._places.whole.count:
            cheapest = self._room.cheapest(now)
            if self._room.value(cheapest, now) < self._room.value(place, now):
                victim = cheapest
        self._room.charge(victim, place, now)
        self._evictor = None if victim is place else arriving
        self._evictor_paid = place.paid_for_room
        self.auction.leave(place)
        return arriving if victim is place else self.auction.leave(victim)

    def dequeue(self, now: int) -> Packet | None:
        if not self._places.whole.count:
            return None
        if self._controls:
            self._control(now)
        packet = self.auction.leave(self._places.end(0))
        service = int(packet.size * self.ns_per_byte)
        self._busy_until = now + service
        return packet

    def served(self, packet: Packet, now: int) -> None:
        if not self._places.whole.count:
            self._idle_since = now

    def _control(self, now: int) -> None:
        while self._law.is_overloaded(now) and self._is_longer_than(CEILING * self._target.time):
            self.drop(self.auction.leave(self._victim(now)))
        while self._law.is_due(self._is_longer_than(self._target.time), now):
            self._target.signalled(now)
            place = self._victim(now)
            packet = place.trader.packet
            # A second mark would tell its sender nothing, unless the packet is about to leave.
            may_mark = self._ecn and (not packet.congested or place is self._places.end(0))
            if may_mark and packet.mark():
                place.changed()
                return
            self.drop(self.auction.leave(place))

    def _is_longer_than(self, time: int) -> bool:
        """Whether the backlog takes longer. As in CoDel, one full packet waiting never does."""
        if self._places.bytes - self._places.end(0).trader.size <= self._maxpacket:
            return False
        return self._places.bytes * self.ns_per_byte >= time

    def _victim(self, now: int) -> Place:
        """The place of the packet to drop or mark. Those that are spared pay for it here."""
        if not self._by_value:
            return self._places.end(0)
        place = self._room.cheapest(now)
        self._room.charge(place, None, now)
        return place
