"""A packet's terms in plain units, for users' strategies and sockets."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Self

from pe_router.economy.inventory import Inventory
from pe_router.economy.terms import MAX_DELAY, NEVER_SELL, UNIT, Terms, terms_from_keys
from pe_router.errors import BadInput

_MAX_FACTOR = 40


@dataclass(frozen=True)
class Offer:
    """The keys of a scenario's flow. Money is in whole units, and times are in seconds."""

    max_value: float
    delay_cost: float | None = None
    """A second. With `curve="deadline"` it may be left out."""
    deadline: float | None = None
    curve: str = "linear"
    exponent: float | None = None
    pricing: str | None = None
    """Either "rate" or "window". By default, what suits the sender."""
    ask_factor: float = 1.0
    """`math.inf` never sells."""
    bid_factor: float = 1.0

    def value(self, delay: float) -> float:
        """What a packet is worth if it arrives with this delay."""
        if not delay >= 0:
            raise BadInput(f"a delay is 0 or more, not {delay!r}")
        return Inventory(self.to_terms()).value(round(min(delay * 1e9, MAX_DELAY))) / UNIT

    def to_terms(self, window_by_default: bool = False) -> Terms:
        """Refuses what the option cannot hold."""
        if self.pricing not in (None, "rate", "window"):
            raise BadInput(f'pricing is "rate" or "window", not {self.pricing!r}')
        deadline = None if self.deadline is None else round(self._number("deadline") * 1e9)
        never_sells = self.ask_factor == math.inf
        return terms_from_keys(
            self.curve,
            round(self._number("max_value") * UNIT),
            None if self.delay_cost is None else self._number("delay_cost"),
            deadline,
            None if self.exponent is None else self._number("exponent"),
            window_based=self.pricing == "window" if self.pricing else window_by_default,
            ask_percent=NEVER_SELL if never_sells else self._percent("ask_factor"),
            bid_percent=self._percent("bid_factor"),
        )

    @classmethod
    def from_terms(cls, terms: Terms) -> Self:
        is_convex = terms.exponent > 1
        return cls(
            max_value=terms.max_value / UNIT,
            delay_cost=terms.delay_cost,
            deadline=terms.deadline / 1e9,
            curve="deadline" if terms.hard_deadline else "convex" if is_convex else "linear",
            exponent=terms.exponent if is_convex else None,
            pricing="window" if terms.window_based else "rate",
            ask_factor=math.inf if terms.ask_percent == NEVER_SELL else terms.ask_percent / 100,
            bid_factor=terms.bid_percent / 100,
        )

    def _number(self, name: str, most: float = 1e39) -> float:
        number = getattr(self, name)
        if not (isinstance(number, Real) and 0 <= float(number) <= most):
            limits = f"from 0 to {most}" if most == _MAX_FACTOR else "that is finite and 0 or more"
            raise BadInput(f"{name} must be a number {limits}, not {number!r}")
        return float(number)

    def _percent(self, name: str) -> int:
        return round(100 * self._number(name, _MAX_FACTOR))
