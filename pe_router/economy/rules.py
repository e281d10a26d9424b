"""The price rules and pairing rules that users write, and the checks on what they answer."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf
from numbers import Integral, Real
from typing import Any, NamedTuple

from pe_router.economy.trader import Trader
from pe_router.errors import Failure


class Meeting(NamedTuple):
    """Two packets that may swap places. Times are nanoseconds, and money is in thousandths."""

    seller: Trader
    buyer: Trader
    front: int
    """The seller's place: 0 is the next to be served."""
    back: int
    """The buyer's place."""
    loss: int
    """The time that the seller would lose."""
    gain: int
    """The time that the buyer would gain."""
    ask: float
    bid: float
    """Cut to what the buyer can pay."""
    now: int


@dataclass(frozen=True)
class Deal:
    """The buyer pays both amounts, in thousandths. Each is rounded to a whole number."""

    price: float
    """For the seller."""
    fee: float = 0
    """For the router."""


class PriceRule:
    def __init__(self, settings: Any) -> None:
        """`settings` are the queue's QueueSettings."""
        self.settings = settings

    def price(self, meeting: Meeting) -> Deal | None:
        """The terms on which the two swap places, or None if they do not."""
        raise NotImplementedError("a price rule must define price(meeting)")


class PairingRule:
    def __init__(self, settings: Any) -> None:
        """`settings` are the queue's QueueSettings."""
        self.settings = settings

    def pairs(self, waiting: Sequence[Trader]) -> Iterable[tuple[int, int]]:
        """Who meets whom in one trading period, as indices of `waiting`. Each has one partner."""
        raise NotImplementedError("a pairing rule must define pairs(waiting)")


def checked_deal(rule: PriceRule, meeting: Meeting) -> tuple[int, int] | None:
    """The rule's price and fee."""
    deal = _ask(rule, "price", meeting)
    if deal is None:
        return None
    if not isinstance(deal, Deal):
        raise Failure(f"a price rule must return a Deal or None, not {deal!r}")
    if not all(isinstance(part, Real) and 0 <= part < inf for part in (deal.price, deal.fee)):
        raise Failure(f"a price and a fee are finite numbers from 0 up, but the rule gave {deal}")
    return round(deal.price), round(deal.fee)


def checked_pairs(rule: PairingRule, waiting: list[Trader]) -> list[int]:
    """The rule's pairs, one after another."""
    pairs, order = _ask(rule, "pairs", tuple(waiting)), []
    if not isinstance(pairs, Iterable):
        raise Failure(f"a pairing rule must return pairs of places, not {pairs!r}")
    for pair in pairs:
        places = list(pair) if isinstance(pair, Iterable) else []
        if len(places) != 2 or not all(_is_place(place, len(waiting)) for place in places):
            raise Failure(
                f"the pairing rule gave {pair!r}, and not two places from 0 to {len(waiting) - 1}"
            )
        order += places
    if len(set(order)) < len(order):
        twice = next(place for place in order if order.count(place) > 1)
        raise Failure(f"the pairing rule used place {twice} twice in one trading period")
    return order


def _is_place(place: object, count: int) -> bool:
    return isinstance(place, Integral) and 0 <= int(place) < count


def _ask(rule: PriceRule | PairingRule, method: str, argument: object) -> object:
    try:
        return getattr(rule, method)(argument)
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next:  # it came from within the method
            raise
        raise Failure(f"the rule's {method} must take one argument: {error}") from error
