# cython: cdivision=True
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
        return max(self.max_value - self.delay_cost * delay / 1e6, 0.0)
