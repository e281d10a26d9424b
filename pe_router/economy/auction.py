# cython: cdivision=True, nonecheck=False
"""The waiting packets of the `market` discipline, and the two things that they bid for.

*Time*, after Dolan, "Incentive Mechanisms for Priority Queuing Problems" (1978). A newcomer meets
the packet ahead of it, and each offers what the front place of the two is worth to it. The higher
offer has the place and pays the lower one. A newcomer that wins goes on to its next neighbour. No
third packet moves, and with linear values the order is Smith's.

*Room*, after MacKie-Mason and Varian, "Pricing the Internet" (1995). When a packet must go, it is
the one of least value a byte. Each that stays pays that much for its own bytes: the highest such
price of its wait, once.

So what a packet declares decides whether it wins, and what others declare decides what it pays.
No offer is more than the packet can pay.

Neither auction walks the queue. Each passes over a whole stretch where economy/survey.py shows
that meeting its packets one by one would come to the same.
"""

from pe_router.economy.observer import TradeObserver
from pe_router.economy.packet import Packet
from pe_router.economy.payments import Payments
from pe_router.economy.places import Place, Places, Stretch
from pe_router.economy.survey import Survey
from pe_router.economy.trader import Trader

_MARGIN = 1 + 1e-9
"""A bid must win by more than the error of arithmetic, so that equal packets never swap."""


class Auction:
    """What the two auctions have in common: the places, and the router's charges."""

    def __init__(self, payments: Payments, observer: TradeObserver, by_cost: bool) -> None:
        self.places = Places()
        self.survey = Survey(payments)
        self.payments = payments
        self.observer = observer
        self._spare: list[Place] = []
        self._by_cost = by_cost

    def place_for(self, packet: Packet) -> Place:
        """A place that is not yet in the queue."""
        place = self._spare.pop() if self._spare else Place()
        place.trader.represent(packet, self.payments.exchange_rate)
        if self._by_cost:
            place.trader.window_based = False
        place.bid_factor = packet.bid_percent / 100.0 if packet.trades else 0.0
        place.paid_for_room = place.cleared = 0.0
        return place

    def join(self, place: Place) -> None:
        """Put the place last."""
        self.places.insert(place, self.places.end(-1) if self.places.whole.count else None)

    def leave(self, place: Place) -> Packet:
        """Take the packet out of this place, with the money that it has left."""
        if place.parent is not None:
            self.places.remove(place)
        self._spare.append(place)
        trader = place.trader
        packet = trader.packet
        packet.budget = trader.budget
        packet.price = trader.price
        packet.fiat = trader.fiat
        return packet

    def charge(self, payer: Place, amount: float, position: int, reason: str, now: int) -> float:
        """Returns how much of the amount it could pay."""
        amount = min(amount, self.payments.means(payer.trader))
        if self.payments.charges and amount > 0:
            self.payments.charge(payer.trader, amount, 1)
            self.observer.charged(payer.trader, position, reason, now)
            payer.changed()
        return amount


class TimeAuction:
    def __init__(self, auction: Auction, compensation: float) -> None:
        self._auction = auction
        self._places, self._survey = auction.places, auction.survey
        self._payments, self._observer = auction.payments, auction.observer
        self._compensation = compensation

    def join(self, newcomer: Place, now: int, start: int, ns_per_byte: float) -> None:
        """Bring the place forward from the back while it wins. The first is served at `start`."""
        places, buyer = self._places, newcomer.trader
        loss = int(buyer.size * ns_per_byte + 0.5)
        in_time = start + loss - buyer.origin <= buyer.deadline  # in the first place, at least
        if places.whole.count == 0 or newcomer.bid_factor == 0 or not (in_time or buyer.linear):
            self._auction.join(newcomer)
            return
        if self._payments.charges and self._observer.wants_places(now):
            for place in (*places.front(places.whole.count), newcomer):
                self._observer.saw_place(place.trader)
        length = int((places.bytes + buyer.size) * ns_per_byte + 0.5)
        self._newcomer, self._now, self._in_time = newcomer, now, in_time
        self._loss = loss  # to each packet that it passes
        self._finish = start + length
        self._ahead = places.whole.count
        self._holder: Place | None = None  # which has stopped it
        self._leader = places.newest_of(buyer.flow)
        self._one_by_one = self._payments.charges and self._observer.wants_each_trade(now)
        self._survey.ns_per_byte = ns_per_byte
        self._pass(places.whole)
        places.insert(newcomer, self._holder)

    def _pass(self, stretch: Stretch) -> None:
        index = len(stretch.parts)
        while index and self._holder is None:
            index -= 1
            part = stretch.parts[index]
            if isinstance(part, Place):
                self._meet(part)
            # Most newcomers stop at once, and need no survey.
            elif self._ahead == self._places.whole.count or not self._pass_at_once(part):
                self._pass(part)

    def _meet(self, holder: Place) -> None:
        newcomer, finish, loss = self._newcomer, self._finish, self._loss
        buyer, seller = newcomer.trader, holder.trader
        self._survey.looks += 1
        if holder is self._leader:
            self._follow(newcomer, holder, finish)
            self._holder = holder
            return
        gain = int(seller.size * self._survey.ns_per_byte + 0.5)
        bid = self._offer(newcomer, self._price(buyer, finish - buyer.origin, self._in_time) * gain)
        ask = self._offer(holder, self._cost(seller, finish - loss - seller.origin, loss))
        if bid <= ask * _MARGIN:
            self._auction.charge(holder, bid, self._ahead, "hold", self._now)
            self._holder = holder
            return
        if self._payments.charges and seller.trades:
            paid = self._payments.charge(buyer, ask, 1)
            share = int(paid * self._compensation)
            if share or seller.price:
                self._payments.pass_on(share, buyer, seller)
                holder.changed()
            self._observer.traded(seller, buyer, self._ahead, self._ahead + 1, self._now)
        self._finish -= gain
        self._ahead -= 1

    def _pass_at_once(self, stretch: Stretch) -> bool:
        """Pass all its packets, if each would ask the same and the newcomer would outbid each."""
        newcomer, buyer = self._newcomer, self._newcomer.trader
        if buyer.window_based or stretch.holds(self._leader):
            return False
        self._survey.update(stretch, self._now)
        ask = self._common_ask(stretch)
        is_paid = self._payments.charges and stretch.trades
        if ask < 0 or (is_paid and (self._one_by_one or (self._compensation > 0 and ask > 0))):
            return False
        # Over any range of delays, the price of time is lowest at one of the two ends.
        delay = self._finish - buyer.origin
        price = min(
            self._price(buyer, delay, self._in_time),
            self._price(buyer, delay - stretch.service, self._in_time),
        )
        gain = int(stretch.least_size * self._survey.ns_per_byte + 0.5)
        means = self._payments.means_after(buyer, ask, stretch.count)
        if min(price * gain * newcomer.bid_factor, means) <= ask * _MARGIN * _MARGIN:
            return False
        if is_paid:
            self._payments.charge(buyer, ask, stretch.count)
            self._observer.passed(buyer, stretch.count, self._now)
        self._finish -= stretch.service
        self._ahead -= stretch.count
        return True

    def _common_ask(self, stretch: Stretch) -> float:
        """What each of its packets would offer to hold its place, or −1 if they may differ."""
        start = self._finish - self._loss - stretch.service
        cost = -1.0
        if start + self._loss <= stretch.all_in_time:
            cost = stretch.early_cost
        elif start > stretch.any_in_time:
            cost = stretch.late_cost
        if cost < 0 or not stretch.alike:
            return -1.0
        worth = cost * self._loss * stretch.bid_factor
        ask = min(worth, stretch.least_means, self._survey.least_credit(stretch))
        if ask < worth and ask < min(stretch.most_means, self._survey.most_credit(stretch)):
            return -1.0
        return ask

    def _offer(self, place: Place, worth: float) -> float:
        return min(worth * place.bid_factor, self._payments.means(place.trader))

    def _price(self, buyer: Trader, delay: int, in_time: bool) -> float:
        """What a nanosecond is worth to a newcomer, which may yet be saved from its deadline."""
        price = buyer.top_price(delay)
        if in_time and delay > buyer.deadline:
            price = max(price, buyer.value(buyer.deadline) / (delay - buyer.deadline))
        return max(price, self._survey.price_of_margin(buyer)) if in_time else price

    def _cost(self, trader: Trader, delay: int, loss: int) -> float:
        """A loss that takes a packet past its deadline costs it all the value that it has."""
        cost = trader.cost_of_loss(delay, loss)
        if delay + loss > trader.deadline:
            return max(cost, trader.value(delay))
        return max(cost, self._survey.price_of_margin(trader) * loss)

    def _follow(self, newcomer: Place, leader: Place, finish: int) -> None:
        """A packet never passes its own flow, and then offers no more a byte than its leader.

        Otherwise a small packet would bar the way to all the cheap ones ahead of it.
        """
        own, other = newcomer.trader, leader.trader
        if own.linear and other.linear:
            rank = own.unit_price(finish - own.origin) / own.size
            limit = other.unit_price(finish - own.origin) * leader.bid_factor / other.size
            if rank * newcomer.bid_factor > limit:
                newcomer.bid_factor = limit / rank


class RoomAuction:
    def __init__(self, auction: Auction) -> None:
        self._auction = auction
        self._places, self._survey, self._payments = (
            auction.places,
            auction.survey,
            auction.payments,
        )

    def value(self, place: Place, now: int) -> float:
        """Its declared V a byte, as far as it can pay. A packet that is already late has none."""
        trader = place.trader
        if not trader.trades or trader.value(now - trader.origin) <= 0:
            return 0.0
        means = self._payments.means(trader) + place.paid_for_room
        return min(1.0 * trader.max_value, means) / trader.size

    def cheapest(self, now: int) -> Place:
        """The place of least value a byte. Of equals, it is the first that has no mark."""
        whole = self._places.whole
        self._survey.update(whole, now)
        self._least, self._marked = whole.least_value, whole.marked  # unless an account is low
        self._found: Place | None = None
        self._seek(whole)
        assert self._found is not None
        return self._found

    def _seek(self, stretch: Stretch) -> None:
        for part in stretch.parts:
            self._survey.looks += 1
            # For a single place these are exact. No packet of a stretch does better.
            value, marked = part.least_value, part.marked
            by_credit = (self._survey.least_credit(part) + part.least_paid) / part.most_size
            if by_credit <= value:
                value, marked = by_credit, marked and part.count == 1
            if value > self._least or (value == self._least and not self._wins_tie(marked)):
                continue
            if isinstance(part, Place):
                self._least, self._marked, self._found = value, marked, part
            else:
                self._seek(part)

    def _wins_tie(self, marked: bool) -> bool:
        return self._found is None if marked == self._marked else self._marked

    def charge(self, victim: Place, arrival: Place | None, now: int) -> None:
        """The victim is to be dropped or marked: charge those that are spared, and any arrival.

        Its own flow is not charged. Nor are packets that tied with it, which only luck spared.
        """
        self._price = self.value(victim, now)
        if self._price == 0 or not self._payments.charges:
            return
        self._flow, self._key, self._now = (
            victim.trader.flow,
            self._survey.value_key(victim.trader),
            now,
        )
        whole = self._places.whole
        if whole.count:
            self._collect(whole, 1)
        if arrival is not None:
            self._charge(arrival, whole.count + 1)

    def _collect(self, stretch: Stretch, position: int) -> None:
        self._survey.update(stretch, self._now)
        by_flow, by_value = stretch.cleared_by_flow, stretch.cleared_by_value
        if max(by_flow.without(self._flow), by_value.without(self._key)) >= self._price:
            return
        if isinstance(stretch, Place):
            self._charge(stretch, position)
        for part in stretch.parts:
            self._collect(part, position)
            position += part.count

    def _charge(self, place: Place, position: int) -> None:
        trader = place.trader
        if trader.flow == self._flow or self._survey.value_key(trader) == self._key:
            return
        due = self._price * trader.size - place.paid_for_room
        if due > 0:
            place.paid_for_room += self._auction.charge(place, due, position, "room", self._now)
        if self._price * trader.size <= place.paid_for_room:
            place.cleared = self._price
        place.changed()
