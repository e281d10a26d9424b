# cython: cdivision=True
"""What a packet can afford, and its payments to the router. Amounts are in real money.

A packet of a fiat team pays in its own money, at the exchange rate. That goes to the treasury, and
from there to the fiat packets that come next.
"""

from pe_router.economy.bank import Bank
from pe_router.economy.terms import MAX_MONEY, UNIT
from pe_router.economy.trader import Trader

_UNIT, _MAX_MONEY = UNIT, MAX_MONEY


class Till:
    def __init__(self, bank: Bank, charges: bool) -> None:
        """Unless it `charges`, every packet can afford anything, and none is asked to pay."""
        self.charges = charges
        self.exchange_rate = bank.rules.exchange_rate
        self._bank = bank
        self._min_budget = bank.rules.min_budget
        self._max_budget = bank.rules.max_budget
        self._has_fiat = bank.rules.has_fiat
        self._fiat_limit = bank.rules.fiat_limit

    def means(self, trader: Trader) -> float:
        """The most that it can pay."""
        if not trader.trades:
            return 0.0
        if not self.charges:
            return _MAX_MONEY
        return self._funds(trader) * (self.exchange_rate if trader.pays_fiat else 1.0)

    def charge(self, payer: Trader, amount: float) -> int:
        """Take the amount, rounded up. Returns what was taken, in the payer's money."""
        if payer.pays_fiat:
            amount /= self.exchange_rate
        amount = min(amount, self._funds(payer))
        taken = int(amount)
        taken += taken < amount
        payer.receive(-taken)
        self._bank.collect(taken, payer.pays_fiat)
        return taken

    def pass_on(self, amount: int, payer: Trader, payee: Trader) -> None:
        """Give the payee this much of what was just taken, as far as it can hold that money."""
        if payee.pays_fiat != payer.pays_fiat:
            amount = 0
        room = self._fiat_limit - payee.fiat if payee.pays_fiat else self._max_budget - payee.budget
        amount = max(min(amount, room), 0)
        payee.receive(amount)
        self._bank.collect(-amount, payee.pays_fiat)

    def hand_out_fiat(self, trader: Trader, waiting: int) -> None:
        """Give an arriving fiat packet its share of the treasury."""
        treasury = self._bank.treasury()
        amount = min(max(treasury // waiting, _UNIT), treasury, self._fiat_limit - trader.fiat)
        if amount > 0:
            trader.fiat += amount
            self._bank.grant(amount)

    def _funds(self, trader: Trader) -> int:
        if trader.pays_fiat:
            return trader.fiat if self._has_fiat else 0
        funds = min(trader.budget - self._min_budget, _MAX_MONEY)
        if trader.account is not None:
            funds = min(funds, trader.account.credit)
        return max(funds, 0)
