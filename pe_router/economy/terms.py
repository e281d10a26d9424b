"""What a sender declares for its packets, and the money rules of a router."""

import math
import struct
from dataclasses import dataclass

from pe_router.errors import BadInput

UNIT = 1000
"""Money is counted in thousandths of a unit."""
MAX_MONEY = 2**31 - 1
MAX_DELAY = 2**40 - 1
NEVER_SELL = 4095
"""The `ask_percent` of a packet that keeps its place at any price."""
MAX_EXPONENT = 25.5
_MAX_SINGLE = 3.4028234663852886e38


@dataclass(frozen=True)
class Terms:
    """A value function with its deadline, and a trading strategy.

    The value at a delay of d is V·(1 − (c·d/V)^exponent), which by default is V − c·d. It is
    never negative, and is 0 past the deadline.

    Each field is checked against what the option can hold.
    """

    max_value: int = 0
    """V, in thousandths."""
    delay_cost: float = 0.0
    """c, in whole units a second. It is rounded as on the wire."""
    deadline: int = MAX_DELAY
    """In nanoseconds."""
    window_based: bool = False
    pays_fiat: bool = False
    ask_percent: int = 100
    bid_percent: int = 100
    budget: int = 0
    """What each packet starts with, in thousandths."""
    exponent: float = 1.0
    """Above 1, the cost of delay is convex. It is rounded to tenths, as on the wire."""
    hard_deadline: bool = False
    """The value is V up to the deadline. Only schedulers that go by a cost then read c."""

    @property
    def linear(self) -> bool:
        return self.exponent == 1 and not self.hard_deadline

    def __post_init__(self) -> None:
        for name, value, low, high, scale, unit in (
            ("max_value", self.max_value, 0, MAX_MONEY, UNIT, ""),
            ("budget", self.budget, -MAX_MONEY, MAX_MONEY, UNIT, ""),
            ("deadline", self.deadline, 0, MAX_DELAY, 1e9, " s"),
            ("delay_cost", self.delay_cost, 0, _MAX_SINGLE, 1, "/s"),
            ("ask_factor", self.ask_percent, 0, NEVER_SELL, 100, ""),
            ("bid_factor", self.bid_percent, 0, NEVER_SELL, 100, ""),
            ("exponent", self.exponent, 1, MAX_EXPONENT, 1, ""),
        ):
            if not low <= value <= high:
                raise BadInput(
                    f"{name} of {value / scale:.10g}{unit} does not fit the option, "
                    f"which holds {low / scale:.10g} to {high / scale:.10g}{unit}"
                )
        object.__setattr__(self, "exponent", round(self.exponent * 10) / 10)
        if self.hard_deadline and self.exponent != 1:
            raise BadInput("a hard deadline has no exponent")
        object.__setattr__(self, "delay_cost", _as_on_the_wire(self.delay_cost, self.linear))


def _as_on_the_wire(cost: float, linear: bool) -> float:
    """Single precision. Version 2 of the option has only the upper three of its four bytes."""
    bits = int.from_bytes(struct.pack(">f", abs(cost)))
    if not linear:
        bits = min(bits + 0x80, 0x7F7FFFFF) & ~0xFF
    return float(struct.unpack(">f", bits.to_bytes(4))[0])


BYSTANDER = Terms(ask_percent=NEVER_SELL, bid_percent=0)
"""The terms of a packet with no value function, whose option only sums its delay."""


def worthless_after(max_value: int, delay_cost: float) -> int:
    """The delay at which a value reaches zero: the default deadline."""
    if delay_cost <= 0:
        return MAX_DELAY
    return round(min(max_value / UNIT / delay_cost * 1e9, MAX_DELAY))


def terms_from_keys(
    curve: str,
    max_value: int,
    delay_cost: float | None,
    deadline: int | None,
    exponent: float | None,
    *,
    window_based: bool,
    ask_percent: int,
    bid_percent: int,
) -> Terms:
    """Terms from a user's keys, with the defaults of those that are None."""
    if curve not in ("linear", "convex", "deadline"):
        raise BadInput(f'curve is "linear", "convex" or "deadline", not {curve!r}')
    if exponent is not None and curve != "convex":
        raise BadInput('an exponent needs curve = "convex"')
    if curve == "deadline" and not deadline:
        raise BadInput('curve = "deadline" needs a deadline above 0')
    if delay_cost is None:
        if curve != "deadline" or not deadline:
            raise BadInput(f"a {curve} value function needs a delay_cost")
        delay_cost = max_value / UNIT / deadline * 1e9  # its mean slope, as in the other curves
    if exponent is None:
        exponent = 2.0 if curve == "convex" else 1.0
    return Terms(
        max_value=max_value,
        delay_cost=delay_cost,
        deadline=worthless_after(max_value, delay_cost) if deadline is None else deadline,
        window_based=window_based,
        ask_percent=ask_percent,
        bid_percent=bid_percent,
        exponent=exponent,
        hard_deadline=curve == "deadline",
    )


@dataclass(frozen=True)
class MoneyRules:
    """Amounts are in thousandths."""

    min_budget: int = -MAX_MONEY
    max_budget: int = MAX_MONEY
    entry_fee: int = 0
    """What a packet pays to join a full queue. The fee is in proportion to the queue's length."""
    confiscate_profit: bool = False
    """Take a positive budget from a packet as it leaves its last router."""
    credit_limit: int | None = None
    """How far each source may go into debt; None keeps no accounts."""
    allowance: float = 0.0
    """Debt forgiven to each source, a second."""
    exchange_rate: float = 1.0
    """What traders reckon one unit of fiat money to be worth."""
    fiat_limit: int = MAX_MONEY
    """The most fiat money that one packet may hold."""
    has_fiat: bool = False
    """Whether anyone issues fiat money. If not, what a packet claims to have buys it nothing."""

    def __post_init__(self) -> None:
        if not -MAX_MONEY <= self.min_budget <= 0 <= self.max_budget <= MAX_MONEY:
            raise BadInput(
                f"budget bounds must lie either side of 0, within ±{MAX_MONEY / UNIT:.3f}"
            )
        if not 0 < self.exchange_rate < math.inf:
            raise BadInput("the exchange rate must be above 0")
