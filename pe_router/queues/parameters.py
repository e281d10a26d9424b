"""A discipline's own keys. It declares each in its file, and lists them in its `parameters`.

The scenario's schema, its checks and the warning of a key with no effect all follow from that.
Two disciplines may declare one name with different defaults, if they give it the same kind.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

if TYPE_CHECKING:
    from pe_router.queues.settings import QueueSettings

T = TypeVar("T")


@dataclass(frozen=True)
class Parameter(Generic[T]):
    name: str
    default: T
    meaning: str

    def of(self, settings: "QueueSettings") -> T:
        value: T = settings.parameters.get(self.name, self.default)
        return value


@dataclass(frozen=True)
class Switch(Parameter[bool]):
    pass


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
