"""A discipline's own keys. It declares each in its file, and lists them in its `parameters`.

The scenario's schema, its checks and the warning of a key with no effect all follow from that.
Two disciplines may declare one name with different defaults, if they give it the same kind.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar

T = TypeVar("T")


class HasParameters(Protocol):
    @property
    def parameters(self) -> Mapping[str, Any]:
        """The values that were given, by name."""


class Situation(NamedTuple):
    """A link's parameters, and what its traffic may hold."""

    parameters: Mapping[str, Any]
    has_l4s: bool
    has_window_prices: bool
    has_ecn: bool = True


class Need(NamedTuple):
    """A condition without which a key has no effect, and what to tell the user then."""

    is_met: Callable[[Situation], bool]
    otherwise: str


Reads = Mapping[str, tuple[Need, ...]]
"""What a discipline reads of packets, each with what that needs.

The names are "weight", "priority", "delay_cost" and "ecn"; and for a market "offers", "asks",
"bids", "window_prices", "payments" and "earnings".
"""


@dataclass(frozen=True)
class Parameter(Generic[T]):
    name: str
    default: T
    meaning: str
    unit: str = field(default="", kw_only=True)
    """Of a bare number."""
    needs: tuple[Need, ...] = field(default=(), kw_only=True)
    other_default: tuple[str, T] | None = field(default=None, kw_only=True)
    """Another key, and the default that holds while that key is set."""

    def of(self, settings: HasParameters) -> T:
        given, other = settings.parameters, self.other_default
        value: T = given.get(self.name, other[1] if other and given.get(other[0]) else self.default)
        return value

    def needing(self, *needs: Need) -> Self:
        return replace(self, needs=(*self.needs, *needs))

    def must(self, test: Callable[[T], object], otherwise: str) -> Need:
        """The need that this parameter's value pass a test."""
        return Need(lambda situation: bool(test(self.of(situation))), otherwise)


@dataclass(frozen=True)
class Switch(Parameter[bool]):
    @property
    def on(self) -> Need:
        return self.must(bool, f"router.{self.name} is false")


@dataclass(frozen=True)
class Choice(Parameter[str]):
    choices: tuple[str, ...]


@dataclass(frozen=True)
class Rule(Choice):
    """One of the choices, or a user's class as "module:Class"."""


@dataclass(frozen=True)
class Price(Parameter[float | None]):
    """In whole units of money a second. A scenario gives it with a unit of time."""


@dataclass(frozen=True)
class Whole(Parameter[int]):
    least: int
    most: int


@dataclass(frozen=True)
class Number(Parameter[float]):
    least: float = 0.0
    most: float = math.inf


@dataclass(frozen=True)
class Time(Parameter[int]):
    """In nanoseconds. A scenario gives it with a unit."""

    may_be_zero: bool = True
