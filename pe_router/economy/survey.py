# cython: cdivision=True, nonecheck=False
"""Works out what is true of all the packets in a stretch of a `market` queue.

It holds until one of them changes, the link's rate does, or the value of one may have run out.
Accounts change with every payment, so a stretch records only which ones it draws on.
"""

from pe_router.base.heap import NEVER
from pe_router.economy import places
from pe_router.economy.account import Account
from pe_router.economy.payments import Payments
from pe_router.economy.places import Place, Stretch
from pe_router.economy.trader import Trader

_NEVER, _NO_ACCOUNT, _NO_LIMIT = NEVER, places.NO_ACCOUNT, float("inf")
_VARIES = -1.0


def _credit(account: Account | None) -> float:
    return _NO_LIMIT if account is None else max(account.credit, 0)


class Survey:
    def __init__(self, payments: Payments) -> None:
        self.ns_per_byte = 0.0
        self.looks = 0  # at places and stretches, which is the measure of an auction's work
        self._payments = payments

    def price_of_margin(self, trader: Trader) -> float:
        """What a packet would lose at its deadline, spread over its life.

        Without this it would wait until the last moment, and make its flow's next packet late.
        """
        return trader.value(trader.deadline) / max(trader.deadline, 1)

    def value_key(self, trader: Trader) -> int:
        """A number that is the same for just those packets that declare the same V a byte."""
        return (trader.max_value << 32) // trader.size

    def least_credit(self, stretch: Stretch) -> float:
        least = _NO_LIMIT
        if stretch.accounts is not _NO_ACCOUNT:
            for account in stretch.accounts:
                least = min(least, _credit(account))
        return least

    def most_credit(self, stretch: Stretch) -> float:
        if stretch.accounts is _NO_ACCOUNT:
            return _NO_LIMIT
        most = 0.0
        for account in stretch.accounts:
            most = max(most, _credit(account))
        return most

    def update(self, stretch: Stretch, now: int) -> None:
        self.looks += 1
        if now < stretch.good_until and stretch.ns_per_byte == self.ns_per_byte:
            return
        stretch.ns_per_byte = self.ns_per_byte
        if isinstance(stretch, Place):
            self._of_money(stretch)
            self._of_time(stretch)
            self._of_room(stretch, now)
            return
        is_first = True
        for part in stretch.parts:
            self.update(part, now)
            if is_first:
                self._begin(stretch, part)
            self._extend(stretch, part)
            is_first = False

    def _of_money(self, place: Place) -> None:
        trader = place.trader
        place.least_means = place.most_means = self._payments.own_means(trader)
        if not self._payments.draws_on_account(trader):
            place.accounts = _NO_ACCOUNT
        elif trader.account not in place.accounts:
            place.accounts = frozenset([trader.account])

    def _of_time(self, place: Place) -> None:
        trader = place.trader
        place.least_size = place.most_size = trader.size
        place.service = int(trader.size * self.ns_per_byte + 0.5)
        place.trades = trader.trades
        # To be passed sets a packet's last price to 0, so one that has a price must be visited.
        place.alike = not (trader.price and trader.trades and self._payments.charges)
        place.all_in_time = place.any_in_time = trader.origin + trader.deadline - place.service
        if place.bid_factor == 0:
            place.early_cost = place.late_cost = 0.0
            place.all_in_time = _NEVER
        elif trader.window_based:
            place.early_cost = place.late_cost = _VARIES
        elif trader.linear:
            place.late_cost = trader.unit_price(0)
            place.early_cost = max(place.late_cost, self.price_of_margin(trader))
        else:
            place.late_cost = 0.0
            place.early_cost = self.price_of_margin(trader) if trader.hard_deadline else _VARIES

    def _of_room(self, place: Place, now: int) -> None:
        trader = place.trader
        place.marked = trader.packet.congested
        place.least_paid = place.paid_for_room
        place.cleared_by_flow.start(place.cleared, trader.flow)
        place.cleared_by_value.start(place.cleared, self.value_key(trader))
        if not trader.trades or trader.value(now - trader.origin) <= 0:
            place.least_value, place.good_until = 0.0, _NEVER
            return
        means = place.least_means + place.paid_for_room
        place.least_value = min(1.0 * trader.max_value, means) / trader.size
        life = 1.0 * trader.deadline
        if trader.delay_cost > 0 and not trader.hard_deadline:  # a little short, for rounding
            life = min(life, trader.max_value * 1e6 / trader.delay_cost * (1 - 1e-9))
        lasts = int(life)
        place.good_until = max(trader.origin + lasts, now) + 1

    def _begin(self, stretch: Stretch, first: Stretch) -> None:
        """Make it a stretch of no length, which `first` can extend."""
        stretch.good_until, stretch.service = _NEVER, 0
        stretch.least_size, stretch.most_size = first.least_size, 0
        stretch.least_means, stretch.most_means = first.least_means, 0.0
        stretch.accounts = first.accounts
        stretch.alike, stretch.trades, stretch.bid_factor = True, first.trades, first.bid_factor
        stretch.early_cost, stretch.late_cost = first.early_cost, first.late_cost
        stretch.all_in_time, stretch.any_in_time = _NEVER, -_NEVER
        stretch.least_value = stretch.least_paid = _NO_LIMIT
        stretch.cleared_by_flow.start(_NO_LIMIT, 0)
        stretch.cleared_by_value.start(_NO_LIMIT, 0)

    def _extend(self, stretch: Stretch, part: Stretch) -> None:
        stretch.good_until = min(stretch.good_until, part.good_until)
        stretch.least_size = min(stretch.least_size, part.least_size)
        stretch.most_size = max(stretch.most_size, part.most_size)
        stretch.least_means = min(stretch.least_means, part.least_means)
        stretch.most_means = max(stretch.most_means, part.most_means)
        if part.accounts is not stretch.accounts and not part.accounts <= stretch.accounts:
            stretch.accounts = stretch.accounts | part.accounts

        stretch.alike = (
            stretch.alike
            and part.alike
            and part.trades == stretch.trades
            and part.bid_factor == stretch.bid_factor
            and part.early_cost == stretch.early_cost
            and part.late_cost == stretch.late_cost
        )
        stretch.all_in_time = min(stretch.all_in_time, part.all_in_time - stretch.service)
        stretch.any_in_time = max(stretch.any_in_time, part.any_in_time - stretch.service)
        stretch.service += part.service

        if part.least_value < stretch.least_value:
            stretch.least_value, stretch.marked = part.least_value, part.marked
        elif part.least_value == stretch.least_value and not part.marked:
            stretch.marked = False
        stretch.least_paid = min(stretch.least_paid, part.least_paid)
        stretch.cleared_by_flow.add(part.cleared_by_flow)
        stretch.cleared_by_value.add(part.cleared_by_value)
