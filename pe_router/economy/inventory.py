# cython: cdivision=True, cpow=True
"""What rides in a packet's option: its terms, its money and its delay so far."""

from pe_router.economy.terms import BYSTANDER, Terms


class Inventory:
    def __init__(self, terms: Terms = BYSTANDER) -> None:
        self.declare(terms)

    def declare(self, terms: Terms) -> None:
        """Start afresh on these terms."""
        self.max_value = terms.max_value
        self.delay_cost = terms.delay_cost
        self.deadline = terms.deadline
        self.exponent = terms.exponent
        self.hard_deadline = terms.hard_deadline
        self.linear = terms.linear
        self.window_based = terms.window_based
        self.pays_fiat = terms.pays_fiat
        self.ask_percent = terms.ask_percent
        self.bid_percent = terms.bid_percent
        self.budget = terms.budget
        self.price = 0  # of the last trade: earned if positive, paid if negative
        self.fiat = 0
        self.surrenders = False  # its team was reset, and its fiat money goes to the router
        self.delay = 0

    def copy_from(self, other: "Inventory") -> None:
        self.max_value = other.max_value
        self.delay_cost = other.delay_cost
        self.deadline = other.deadline
        self.exponent = other.exponent
        self.hard_deadline = other.hard_deadline
        self.linear = other.linear
        self.window_based = other.window_based
        self.pays_fiat = other.pays_fiat
        self.ask_percent = other.ask_percent
        self.bid_percent = other.bid_percent
        self.budget = other.budget
        self.price = other.price
        self.fiat = other.fiat
        self.surrenders = other.surrenders
        self.delay = other.delay

    def value(self, delay: int) -> float:
        """What the packet is worth, in thousandths, if it arrives with this delay."""
        if delay > self.deadline:
            return 0.0
        if self.linear:
            return max(self.max_value - self.delay_cost * delay / 1e6, 0.0)
        if self.hard_deadline:
            return self.max_value
        lost: float = self._used_up(delay) ** self.exponent
        return self.max_value * (1.0 - lost)

    def _used_up(self, delay: int) -> float:
        """c·d/V: the part of its life that has passed, from 0 to 1."""
        cost = self.delay_cost * max(delay, 0) / 1e6
        return cost / self.max_value if cost < self.max_value else 1.0
