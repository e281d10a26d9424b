# cython: cdivision=True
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
"""

from pe_router.economy.observer import TradeObserver
from pe_router.economy.packet import Packet
from pe_router.economy.payments import Payments
from pe_router.economy.trader import Trader

_MARGIN = 1 + 1e-9
"""A bid must win by more than the error of arithmetic, so that equal packets never swap."""


class Place:
    def __init__(self) -> None:
        self.trader = Trader()
        self.bid_factor = 1.0
        self.paid_for_room = 0.0


class Auction:
    def __init__(
        self, payments: Payments, observer: TradeObserver, by_cost: bool, compensation: float
    ) -> None:
        self.places: list[Place] = []
        self.bytes = 0
        self._spare: list[Place] = []
        self._payments = payments
        self._observer = observer
        self._by_cost = by_cost
        self._compensation = compensation

    def join(self, packet: Packet) -> Place:
        """Give the packet the last place."""
        place = self._spare.pop() if self._spare else Place()
        place.trader.represent(packet, self._payments.exchange_rate)
        if self._by_cost:
            place.trader.window_based = False
        place.bid_factor = packet.bid_percent / 100.0 if packet.trades else 0.0
        place.paid_for_room = 0.0
        self.places.append(place)
        self.bytes += packet.size
        return place

    def leave(self, position: int) -> Packet:
        """Take the packet out of this place, with the money that it has left."""
        place = self.places.pop(position)
        self._spare.append(place)
        trader = place.trader
        packet = trader.packet
        packet.budget = trader.budget
        packet.price = trader.price
        packet.fiat = trader.fiat
        self.bytes -= packet.size
        return packet

    def bid_for_time(self, now: int, start: int, ns_per_byte: float) -> None:
        """Move the last packet forward while it wins. The first place's service is at `start`."""
        position = len(self.places) - 1
        newcomer = self.places[position]
        buyer = newcomer.trader
        loss = int(buyer.size * ns_per_byte + 0.5)  # to each packet that it passes
        if position == 0 or newcomer.bid_factor == 0:
            return
        in_time = start + loss - buyer.origin <= buyer.deadline  # in the first place, at least
        if not in_time and not buyer.linear:
            return
        if self._payments.charges and self._observer.wants_places(now):
            for place in self.places:
                self._observer.saw_place(place.trader)
        length = int(self.bytes * ns_per_byte + 0.5)
        finish = start + length
        while position > 0:
            holder = self.places[position - 1]
            seller = holder.trader
            if seller.flow == buyer.flow:
                self._follow(newcomer, holder, finish)
                return
            gain = int(seller.size * ns_per_byte + 0.5)
            bid = self._offer(newcomer, self._price(buyer, finish - buyer.origin, in_time) * gain)
            ask = self._offer(holder, self._cost(seller, finish - loss - seller.origin, loss))
            if bid <= ask * _MARGIN:
                self._charge(seller, bid, position, "hold", now)
                return
            self.places[position - 1], self.places[position] = newcomer, holder
            if self._payments.charges and seller.trades:
                paid = self._payments.charge(buyer, ask, 1)
                share = int(paid * self._compensation)
                self._payments.pass_on(share, buyer, seller)
                self._observer.traded(seller, buyer, position, position + 1, now)
            finish -= gain
            position -= 1

    def _offer(self, place: Place, worth: float) -> float:
        return min(worth * place.bid_factor, self._payments.means(place.trader))

    def _price(self, buyer: Trader, delay: int, in_time: bool) -> float:
        """What a nanosecond is worth to a newcomer, which may yet be saved from its deadline."""
        price = buyer.top_price(delay)
        if in_time and delay > buyer.deadline:
            price = max(price, buyer.value(buyer.deadline) / (delay - buyer.deadline))
        return max(price, self._price_of_margin(buyer)) if in_time else price

    def _price_of_margin(self, trader: Trader) -> float:
        """What a packet would lose at its deadline, spread over its life.

        Without this it would wait until the last moment, and make its flow's next packet late.
        """
        return trader.value(trader.deadline) / max(trader.deadline, 1)

    def _cost(self, trader: Trader, delay: int, loss: int) -> float:
        """A loss that takes a packet past its deadline costs it all the value that it has."""
        cost = trader.cost_of_loss(delay, loss)
        if delay + loss > trader.deadline:
            return max(cost, trader.value(delay))
        return max(cost, self._price_of_margin(trader) * loss)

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

    def cheapest(self, now: int) -> int:
        """The position of least value a byte. Of equals, it is the first that has no mark."""
        found, least, found_marked = 0, -1.0, False
        for position in range(len(self.places)):
            place = self.places[position]
            value, marked = self.value_of_room(place, now), place.trader.packet.congested
            if least < 0 or value < least or (value == least and found_marked and not marked):
                found, least, found_marked = position, value, marked
                if value == 0 and not marked:
                    break
        return found

    def value_of_room(self, place: Place, now: int) -> float:
        """Its declared V a byte, as far as it can pay. A packet that is already late has none."""
        trader = place.trader
        if not trader.trades or trader.value(now - trader.origin) <= 0:
            return 0.0
        means = self._payments.means(trader) + place.paid_for_room
        return min(1.0 * trader.max_value, means) / trader.size

    def charge_for_room(self, position: int, now: int) -> None:
        """The packet in this place is to be dropped or marked: charge those that are spared.

        Its own flow is not charged. Nor are packets that tied with it, which only luck spared.
        """
        victim = self.places[position]
        loser, price = victim.trader, self.value_of_room(victim, now)
        if price == 0 or not self._payments.charges:
            return
        for position in range(len(self.places)):
            place = self.places[position]
            trader = place.trader
            tied = trader.max_value * loser.size == loser.max_value * trader.size
            due = price * trader.size - place.paid_for_room
            if due > 0 and not tied and trader.flow != loser.flow:
                place.paid_for_room += self._charge(trader, due, position + 1, "room", now)

    def _charge(self, payer: Trader, amount: float, position: int, reason: str, now: int) -> float:
        """Returns how much of the amount it could pay."""
        amount = min(amount, self._payments.means(payer))
        if self._payments.charges and amount > 0:
            self._payments.charge(payer, amount, 1)
            self._observer.charged(payer, position, reason, now)
        return amount
