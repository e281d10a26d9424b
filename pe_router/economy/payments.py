# cython: cdivision=True, nonecheck=False
"""What a packet can afford, and its payments to the router. Amounts are in real money.

A packet of a fiat team pays in its own money, at the exchange rate. That goes to the treasury, and
from there to the fiat packets that come next.
"""

from pe_router.economy.bank import Bank
from pe_router.economy.terms import MAX_MONEY, UNIT
from pe_router.economy.trader import Trader

_UNIT, _MAX_MONEY = UNIT, MAX_MONEY


class Payments:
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
        """The most that the router can charge the trader."""
        if not trader.trades:
            return 0.0
        if not self.charges:
            return _MAX_MONEY
        return self._chargeable(trader) * (self.exchange_rate if trader.pays_fiat else 1.0)

    def own_means(self, trader: Trader) -> float:
        """Its `means`, if its source's account set no limit."""
        if self.draws_on_account(trader):
            return min(max(trader.budget - self._min_budget, 0), _MAX_MONEY)
        return self.means(trader)

    def draws_on_account(self, trader: Trader) -> bool:
        is_charged = self.charges and trader.trades
        return is_charged and trader.account is not None and not trader.pays_fiat

    def means_after(self, payer: Trader, amount: float, times: int) -> float:
        """The least that its `means` would be after so many charges of this amount."""
        spent = times * self._rounded(payer, amount) if self.charges else 0
        return self.means(payer) - spent * (self.exchange_rate if payer.pays_fiat else 1.0)

    def charge(self, payer: Trader, amount: float, times: int) -> int:
        """Take the amount so many times. Returns what was taken each time, in the payer's money."""
        taken = self._rounded(payer, amount)
        payer.receive(-taken * times)
        payer.price = -taken
        self._bank.collect(taken * times, payer.pays_fiat)
        return taken

    def _rounded(self, payer: Trader, amount: float) -> int:
        """The amount in the payer's money, rounded up, as far as it can pay."""
        if payer.pays_fiat:
            amount /= self.exchange_rate
        amount = min(amount, self._chargeable(payer))
        taken = int(amount)
        return taken + (taken < amount)

    def pass_on(self, amount: int, payer: Trader, payee: Trader) -> None:
        """Give the payee this much of what was just taken, as far as it can hold that money."""
        if payee.pays_fiat != payer.pays_fiat:
            amount = 0
        amount = max(min(amount, self.room(payee)), 0)
        payee.receive(amount)
        self._bank.collect(-amount, payee.pays_fiat)

    def hand_out_fiat(self, trader: Trader, waiting: int) -> None:
        """Give an arriving fiat packet its share of the treasury."""
        treasury = self._bank.treasury()
        amount = min(max(treasury // waiting, _UNIT), treasury, self.room(trader))
        if amount > 0:
            trader.fiat += amount
            self._bank.grant(amount)

    def funds(self, trader: Trader) -> int:
        """What the trader may spend, in its own money. Below 0 if it is past its bound."""
        money = trader.budget + trader.overdraft - self._min_budget
        funds = trader.fiat if trader.pays_fiat else money
        if trader.account is not None and not trader.pays_fiat:
            funds = min(funds, trader.account.credit)
        return min(funds, _MAX_MONEY)

    def room(self, trader: Trader) -> int:
        """How much more of its own money the trader may hold."""
        if trader.pays_fiat:
            return self._fiat_limit - trader.fiat
        return self._max_budget - trader.budget

    def highest_price(self, seller: Trader, buyer: Trader) -> int:
        return min(self.funds(buyer), self.room(seller))

    def _chargeable(self, trader: Trader) -> int:
        return max(self.funds(trader), 0) if self._has_fiat or not trader.pays_fiat else 0
