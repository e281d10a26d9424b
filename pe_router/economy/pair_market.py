# cython: boundscheck=False, wraparound=False, nonecheck=False, cdivision=True
"""The market of `trade`: waiting packets meet in pairs each trading period, and may swap places.

The rules:

1. The packet in front sells and the one behind buys. They swap places.
2. The seller loses the time between their two finishes. The buyer gains that, and the difference
   of their service times. The packets in between move by that difference, so a buyer that is
   larger than the seller may trade only with its neighbour: nobody else is ever made later.
3. The ask is rounded up and the bid down, and the bid must be strictly above the ask. Rounding
   therefore costs neither party anything, and equal packets never swap.
4. The seller stays within its deadline. The bid is cut to what the budget bounds and the buyer's
   account allow.
5. The price is ask + seller_share · (bid − ask), rounded down. Or it is the posted price of the
   seller's loss, which must lie strictly between them. A user's price rule may name any price and
   fee that the buyer can pay and the seller can hold, whatever the ask and the bid.

Places are a ring. Each has a projected finish and a quoted price per nanosecond, which turn most
pairs away without touching their traders. They are computed again only when the link strays from
the projection. While no packet would buy or sell, they may drift, and no periods are held.
"""

from pe_router.base.arena import Arena
from pe_router.base.rng import Rng
from pe_router.economy.bank import Bank
from pe_router.economy.observer import TradeObserver
from pe_router.economy.packet import Packet
from pe_router.economy.pairing import PAIRINGS
from pe_router.economy.payments import Payments
from pe_router.economy.posted import PostedPrice
from pe_router.economy.rules import Meeting, PairingRule, PriceRule, checked_deal, checked_pairs
from pe_router.economy.terms import NEVER_SELL, UNIT
from pe_router.economy.trader import Trader

UNSOLD = float("inf")
_UNIT, _NEVER_SELL = UNIT, NEVER_SELL


class PairMarket:
    def __init__(
        self,
        capacity: int,
        bank: Bank,
        observer: TradeObserver,
        *,
        seed: int = 1,
        pairing: str | PairingRule = "uniform",
        seller_share: float = 0.5,
        posted: PostedPrice | None = None,
        price_rule: PriceRule | None = None,
        within_flows: bool = True,
    ) -> None:
        slots = 1 << max(capacity - 1, 1).bit_length()
        self._arena = Arena()
        self._traders = [
            Trader(),
            Trader(),
        ]  # the ring grows, and memory beyond it is never touched
        self._finish = self._arena.ints(slots)
        self._service = self._arena.ints(slots)
        self._prices = self._arena.floats(slots)
        self._asks = self._arena.floats(slots)
        self._bids = self._arena.floats(slots)
        self._candidates = self._arena.ints(capacity + 2)  # the pairs worth a negotiation
        self._capacity = capacity
        self._mask = 1
        self._head = 0
        self.count = 0
        self._willing = 0  # of those, the ones that would buy or sell
        self._alike = self._last_size = 0  # how many of the last places are of one size, and which
        self._ns_per_byte = 0.0
        self._rng = Rng(seed, "treasury")
        self._pairing_rule = None if isinstance(pairing, str) else pairing
        self._pairing = PAIRINGS[pairing if isinstance(pairing, str) else "uniform"](capacity, seed)
        self.posted = posted
        self.price_rule = price_rule
        self._fee = 0  # of the trade that is being agreed
        self._bank = bank
        self._observer = observer
        self._seller_share = seller_share
        self._within_flows = within_flows
        self._payments = Payments(bank, charges=True)
        self._exchange_rate = bank.rules.exchange_rate

    def join(self, packet: Packet) -> None:
        """Give the packet the last place."""
        if self.count == self._capacity:
            raise IndexError("the market is full")
        if self.count > self._mask:
            self._grow()
        slot = (self._head + self.count) & self._mask
        trader = self._traders[slot]
        trader.represent(packet, self._exchange_rate)
        self._service[slot] = int(packet.size * self._ns_per_byte + 0.5)
        self._finish[slot] = self._finish[(slot - 1) & self._mask] + self._service[slot]
        self._quote(slot, trader)
        self.count += 1
        self._willing += trader.trades
        self._alike = self._alike + 1 if packet.size == self._last_size else 1
        self._last_size = packet.size

    def _grow(self) -> None:
        """Double the full ring. The places that had wrapped round move to its new half."""
        size = self._mask + 1
        for _ in range(size):
            self._traders.append(Trader())
        for old in range(self._head):
            new = old + size
            self._traders[new], self._traders[old] = self._traders[old], self._traders[new]
            self._finish[new], self._service[new] = self._finish[old], self._service[old]
            self._prices[new] = self._prices[old]
            self._asks[new], self._bids[new] = self._asks[old], self._bids[old]
        self._mask = 2 * size - 1

    def leave(self) -> Trader:
        """Take the first place's trader, which is valid until the next packet joins."""
        if self.count == 0:
            raise IndexError("the market is empty")
        slot = self._head
        self._head = (slot + 1) & self._mask
        self.count -= 1
        self._pairing.served += 1
        trader = self._traders[slot]
        self._willing -= trader.trades
        return trader

    def trade(self, periods: int, now: int, ns_per_byte: float) -> None:
        """Hold trading periods at the end of a round: the first place's service starts `now`."""
        if self.count == 0:
            return
        start = self._finish[self._head] - self._service[self._head]
        if ns_per_byte != self._ns_per_byte or (self._willing and start != now):
            self._ns_per_byte = ns_per_byte
            self._project(now)
        if self._bank.treasury() > 0:
            self._hand_out_fiat()
        if self.count == 1:
            return
        if self._observer.wants_places(now):
            for position in range(self.count):
                self._observer.saw_place(self._traders[(self._head + position) & self._mask])
        for _ in range(periods if self._willing else 0):
            self._period(now)

    def places(self, most: int) -> list[tuple[Trader, int]]:
        """The first traders, each with its projected total delay."""
        slots = [(self._head + place) & self._mask for place in range(min(self.count, most))]
        return [(self._traders[s], self._finish[s] - self._traders[s].origin) for s in slots]

    def _project(self, now: int) -> None:
        for position in range(self.count):
            slot = (self._head + position) & self._mask
            trader = self._traders[slot]
            self._service[slot] = int(trader.size * self._ns_per_byte + 0.5)
            now += self._service[slot]
            self._finish[slot] = now
            self._quote(slot, trader)

    def _quote(self, slot: int, trader: Trader) -> None:
        price = trader.unit_price(self._finish[slot] - trader.origin)
        self._prices[slot] = price
        sells = trader.trades and trader.ask_percent != _NEVER_SELL
        self._asks[slot] = price * trader.ask_percent if sells else UNSOLD
        if not trader.linear:
            price = trader.top_price(self._finish[slot] - trader.origin)
        self._bids[slot] = price * trader.bid_percent if trader.trades else 0.0
        if self.price_rule is not None and trader.trades:
            self._bids[slot] = UNSOLD  # a user's rule hears of every pair, whatever the bid

    def _pair_by_rule(self) -> int:
        assert self._pairing_rule is not None
        order = checked_pairs(self._pairing_rule, [trader for trader, _ in self.places(self.count)])
        for index, place in enumerate(order):
            self._pairing.order[index] = place
        return len(order) // 2

    def _period(self, now: int) -> None:
        by_rule = self._pairing_rule is not None
        pairs = self._pair_by_rule() if by_rule else self._pairing.shuffle(self.count)
        for pair in range(self._sift(pairs)):
            self._negotiate(self._candidates[2 * pair], self._candidates[2 * pair + 1], now)

    def _sift(self, pairs: int) -> int:
        """List the positions of the pairs whose quotes cross, and count those pairs."""
        order, candidates = self._pairing.order, self._candidates
        finish, service = self._finish, self._service
        asks, bids = self._asks, self._bids
        head, mask, kept = self._head, self._mask, 0
        one_size = self._alike >= self.count
        for pair in range(pairs):
            one, other = order[2 * pair], order[2 * pair + 1]
            front, back = min(one, other), max(one, other)
            ahead, behind = (head + front) & mask, (head + back) & mask
            # Counting takes the place of a branch that the processor could not predict.
            candidates[2 * kept], candidates[2 * kept + 1] = front, back
            if one_size:
                kept += bids[behind] > asks[ahead]
            else:
                loss = finish[behind] - finish[ahead]
                gain = loss + service[ahead] - service[behind]
                kept += bids[behind] * gain > asks[ahead] * loss
        return kept

    def _negotiate(self, front: int, back: int, now: int) -> bool:
        """Let the two trade if they can agree. True if they did."""
        ahead, behind = (self._head + front) & self._mask, (self._head + back) & self._mask
        saving = self._service[ahead] - self._service[behind]
        if saving < 0 and back - front > 1:
            return False
        seller = self._traders[ahead]
        buyer = self._traders[behind]
        if seller.pays_fiat != buyer.pays_fiat or self._asks[ahead] == UNSOLD:
            return False
        if seller.flow == buyer.flow and not self._within_flows:
            return False
        if self._finish[behind] - seller.origin > seller.deadline:
            return False
        loss = self._finish[behind] - self._finish[ahead]
        delay = self._finish[behind] - buyer.origin
        ask = self._prices[ahead] * loss
        bid = self._prices[behind] * (loss + saving)
        if not seller.linear:
            ask = seller.cost_of_loss(self._finish[ahead] - seller.origin, loss)
        run_out = delay > buyer.deadline or buyer.delay_cost * delay >= buyer.max_value * 1e6
        if run_out or not buyer.linear:
            bid = buyer.worth_of_gain(delay, loss + saving)
        if seller.ask_percent != 100 or buyer.bid_percent != 100:
            ask, bid = ask * seller.ask_percent / 100.0, bid * buyer.bid_percent / 100.0
        if buyer.pays_fiat:
            ask /= self._exchange_rate
            bid /= self._exchange_rate
        if self.price_rule is not None:
            means, room = self._payments.funds(buyer), self._payments.room(seller)
            bid = min(bid, means)
            meeting = Meeting(seller, buyer, front, back, loss, loss + saving, ask, bid, now)
            price = self._price_by_rule(meeting, means, room)
        else:
            bid = min(bid, self._payments.highest_price(seller, buyer))
            if self.posted is not None:
                price = self._posted_price(ask, bid, loss, buyer.pays_fiat)
            else:
                price = self._split(ask, bid)
        if price < 0:
            return False
        seller.receive(price)
        buyer.receive(-price - self._fee)
        if self._fee:
            self._bank.collect(self._fee, buyer.pays_fiat)
        self._traders[ahead] = buyer
        self._traders[behind] = seller
        if saving:
            self._move_up(front, back, saving)
        self._quote(ahead, buyer)
        self._quote(behind, seller)
        self._observer.traded(seller, buyer, front + 1, back + 1, now)
        return True

    def _move_up(self, front: int, back: int, saving: int) -> None:
        """A smaller packet has taken the front place of two, so those between finish sooner."""
        self._alike = 0
        self._service[(self._head + front) & self._mask] -= saving
        self._service[(self._head + back) & self._mask] += saving
        for position in range(front, back):
            slot = (self._head + position) & self._mask
            self._finish[slot] -= saving
            self._quote(slot, self._traders[slot])

    def _split(self, ask: float, bid: float) -> int:
        """The price, or −1 if there is none. The next two answer likewise."""
        if bid <= ask:  # from here on, both are small enough to be integers
            return -1
        low = int(ask)
        low += low < ask
        high = int(bid)
        return int(low + self._seller_share * (high - low)) if high > low else -1

    def _posted_price(self, ask: float, bid: float, loss: int, in_fiat: bool) -> int:
        assert self.posted is not None
        rate = self._exchange_rate if in_fiat else 1.0
        exact = min(self.posted.price * loss / rate, bid)
        price = int(exact + 0.5)
        if ask < bid:  # the least that could be paid is the next whole thousandth
            least = int(ask)
            self.posted.note((least + 1) * rate, bid * rate, loss)
        return price if ask < price < bid and exact < bid else -1

    def _price_by_rule(self, meeting: Meeting, means: int, room: int) -> int:
        assert self.price_rule is not None
        deal = checked_deal(self.price_rule, meeting)
        if deal is None or sum(deal) > means or deal[0] > room:
            return -1
        self._fee = deal[1]
        return deal[0]

    def _hand_out_fiat(self) -> None:
        """Deal the treasury out to random places. What finds no room waits for the next round."""
        lot = max(self._bank.treasury() // self.count, _UNIT)
        for _ in range(4 * self.count):
            slot = (self._head + self._rng.below(self.count)) & self._mask
            trader = self._traders[slot]
            amount = min(lot, self._bank.treasury(), self._payments.room(trader))
            if trader.pays_fiat and amount > 0:
                trader.fiat += amount
                self._bank.grant(amount)
                self._quote(slot, trader)
            if self._bank.treasury() == 0:
                return
