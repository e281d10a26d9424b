# cython: cdivision=True, cpow=True
"""The holder of one place in the queue, and its prices (the paper's compensatory prices).

A rate-based packet's utility is its benefit, value + budget; a change of Δ in its delay is worth
c·Δ. A window-based packet's utility is benefit / delay, and Δ is worth (V + budget)·Δ/d.

Both formulas let the value fall below zero. That errs on the safe side for a seller, but a buyer
whose value has run out would pay for nothing, so a bid is capped at what the gain really brings.

With any other value function, a change is worth the difference of the two values. A window-based
packet adds benefit·Δ/d, since its flow's pace changes too. For V − c·d these are the prices above.

A market asks `cost_of_loss` and `worth_of_gain`. Per nanosecond, no loss within the deadline costs
less than `unit_price`, and no gain is worth more than `top_price`. All are true prices, in
thousandths, before `ask_percent` and `bid_percent`.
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
        self.overdraft = packet.profile.overdraft
        self.account: Account | None = packet.profile.account
        # The time its service ends, less this, is its projected total delay.
        self.origin = packet.arrival - packet.delay - packet.propagation - packet.profile.ahead
        self._first_fiat = packet.fiat
        self._exchange_rate = exchange_rate if packet.pays_fiat else 0.0
        if self.exponent > 1 and self.delay_cost * self.deadline > self.max_value * 1e6:
            self.deadline = int(self.max_value * 1e6 / self.delay_cost)  # where its value ends

    def worth(self) -> float:
        """Its budget, and the fiat money gained or spent here at the deposit's rate."""
        return self.budget + (self.fiat - self._first_fiat) * self._exchange_rate

    def unit_price(self, delay: int) -> float:
        """The price of one nanosecond at this projected delay."""
        if not self.linear:
            slope = self._slope(delay) if delay <= self.deadline else 0.0
            return max(slope + self._price_of_pace(delay), 0.0)
        if self.window_based:
            return max(self.max_value + self.worth(), 0.0) / max(delay, 1)
        return self.delay_cost / 1e6

    def top_price(self, delay: int) -> float:
        """The most that a nanosecond of any gain is worth: more, if a gain can save the packet."""
        if self.linear or delay <= self.deadline:
            return self.unit_price(delay)
        rescue = self.value(self.deadline) / (delay - self.deadline)
        return max(rescue + self._slope(self.deadline) + self._price_of_pace(delay), 0.0)

    def cost_of_loss(self, delay: int, loss: int) -> float:
        """What makes up for finishing `loss` later than at this projected delay."""
        if self.linear:
            return self.unit_price(delay) * loss
        lost = self.value(delay) - self.value(delay + loss)
        return max(lost + self._price_of_pace(delay) * loss, 0.0)

    def worth_of_gain(self, delay: int, gain: int) -> float:
        """The most that it would pay to finish `gain` sooner than at this projected delay."""
        if not self.linear:
            won = self.value(delay - gain) - self.value(delay)
            return max(won + self._price_of_pace(delay) * gain, 0.0)
        worth = self.unit_price(delay) * gain
        if delay <= self.deadline and self.delay_cost * delay < self.max_value * 1e6:
            return worth
        saved = self.worth() * gain / max(delay, 1) if self.window_based else 0.0
        return min(worth, self.value(delay - gain) + saved)

    def _slope(self, delay: int) -> float:
        """How fast a value that is not linear falls, at a delay within the deadline."""
        if self.hard_deadline:
            return 0.0
        steepness: float = self.exponent * self._used_up(delay) ** (self.exponent - 1)
        return steepness * self.delay_cost / 1e6

    def _price_of_pace(self, delay: int) -> float:
        """What a nanosecond costs a window flow by holding back its next packet."""
        return (self.value(delay) + self.worth()) / max(delay, 1) if self.window_based else 0.0

    def receive(self, amount: int) -> None:
        """Book a trade: a negative amount is a payment."""
        self.price = amount
        if self.pays_fiat:
            self.fiat += amount
            return
        self.budget += amount
        if self.account is not None:
            self.account.pay(-amount)
