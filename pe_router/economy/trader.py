# cython: cdivision=True
"""The holder of one place in the queue, and its prices (the paper's compensatory prices).

A rate-based packet's utility is its benefit, value + budget; a change of Δ in its delay is worth
c·Δ. A window-based packet's utility is benefit / delay, and Δ is worth (V + budget)·Δ/d.

Both formulas let the value fall below zero. That errs on the safe side for a seller, but a buyer
whose value has run out would pay for nothing, so a bid is capped at what the gain really brings.
"""

from pe_router.economy.account import Account
from pe_router.economy.inventory import Inventory
from pe_router.economy.packet import Packet


class Trader(Inventory):
    def represent(self, packet: Packet, exchange_rate: float) -> None:
        """Take over the packet's inventory, and all else that trading needs to know of it."""
        self.copy_from(packet)
        self.packet = packet
        self.size = packet.size
        self.flow = packet.flow
        self.number = packet.number
        self.trades = packet.trades
        self.group = packet.profile.group
        self.account: Account | None = packet.profile.account
        # The time its service ends, less this, is its projected total delay.
        self.origin = packet.arrival - packet.delay - packet.propagation - packet.profile.ahead
        self._first_fiat = packet.fiat
        self._exchange_rate = exchange_rate if packet.pays_fiat else 0.0

    def worth(self) -> float:
        """Its budget, and the fiat money gained or spent here at the deposit's rate."""
        return self.budget + (self.fiat - self._first_fiat) * self._exchange_rate

    def unit_price(self, delay: int) -> float:
        """The price of one nanosecond at this projected delay."""
        if self.window_based:
            return max(self.max_value + self.worth(), 0.0) / max(delay, 1)
        return self.delay_cost / 1e6

    def worth_of_gain(self, delay: int, gain: int) -> float:
        """What a gain of time really brings to a packet whose value has run out."""
        saved = self.worth() * gain / max(delay, 1) if self.window_based else 0.0
        return self.value(delay - gain) + saved

    def receive(self, amount: int) -> None:
        """Book a trade: a negative amount is a payment."""
        self.price = amount
        if self.pays_fiat:
            self.fiat += amount
            return
        self.budget += amount
        if self.account is not None:
            self.account.pay(-amount)
