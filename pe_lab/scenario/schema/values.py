"""The keys that say what a flow's packets are worth and how they trade."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pe_lab.scenario.faults import KeyFault
from pe_lab.scenario.schema import fields as f
from pe_lab.scenario.schema.fields import Table
from pe_router.economy.terms import (
    MAX_EXPONENT,
)

_STRATEGIES = "trade", "never", "buy", "sell"


def _strategy(value: object) -> object:
    if not isinstance(value, str):
        return value
    if ":" in value:
        return value.strip()
    if value.lower() not in _STRATEGIES:
        raise ValueError('should be "trade", "never", "buy", "sell" or "module:Class"')
    return value.lower()


class Named(Table):
    name: f.Name
    weight: Annotated[float, Field(ge=0.01, le=1e6)] | None = None
    priority: Annotated[float, Field(ge=0)] | None = None


class Valued(Named):
    max_value: f.Amount | None = None
    delay_cost: f.Cost | None = None
    deadline: f.Time | None = None
    curve: Annotated[Literal["linear", "convex", "deadline"], f.Lower] | None = None
    exponent: Annotated[float, Field(ge=1.1, le=MAX_EXPONENT)] | None = None
    pricing: Annotated[Literal["rate", "window"], f.Lower] | None = None
    strategy: Annotated[str, BeforeValidator(_strategy)] = "trade"
    ask_factor: f.Factor = 1.0
    bid_factor: f.Factor = 1.0
    priced_by_rate: ClassVar[bool] = False
    """What `pricing` is when it is left out."""

    @model_validator(mode="after")
    def _whole_value_function(self) -> Self:
        keys = "curve", "max_value", "delay_cost", "deadline", "exponent"
        given = [key for key in keys if self.has(key)]
        for key in ("max_value", "deadline" if self.curve == "deadline" else "delay_cost"):
            if given and key not in given:
                raise KeyFault((given[0],), f"a value function needs {key} too")
        if self.exponent and self.curve != "convex":
            raise KeyFault(("exponent",), 'an exponent needs curve = "convex"')
        if self.exponent and round(self.exponent, 1) != self.exponent:
            raise KeyFault(("exponent",), "the option holds an exponent in tenths, such as 1.5")
        if self.has_own_strategy and not isinstance(self, Declaring):
            raise KeyFault(("strategy",), "a class has no sender to run a strategy of your own")
        return self

    @property
    def has_own_strategy(self) -> bool:
        return ":" in self.strategy

    def has(self, key: str) -> bool:
        return getattr(self, key) is not None


class Declaring(Valued):
    """A sender that writes its own option, and so may lie."""

    budget: f.Balance = 0.0
    claimed_value: f.Amount | None = None
    claimed_delay_cost: f.Cost | None = None
