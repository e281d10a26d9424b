"""The keys that say what a flow's packets are worth and how they trade, and the terms they make."""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pe_hosts.flows.spec import FlowSpec
from pe_lab.scenario import units
from pe_lab.scenario.faults import KeyFault, at
from pe_lab.scenario.schema import fields as f
from pe_lab.scenario.schema.fields import Table
from pe_lab.scenario.units import time_ns
from pe_router.economy.terms import (
    BYSTANDER,
    MAX_EXPONENT,
    NEVER_SELL,
    UNIT,
    Terms,
    terms_from_keys,
)
from pe_router.errors import BadInput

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


def money(amount: float) -> int:
    return round(amount * UNIT)


def true_terms(table: Valued, round_ns: int) -> Terms:
    if table.max_value is None:
        return BYSTANDER
    sells, buys = table.strategy not in ("never", "buy"), table.strategy not in ("never", "sell")
    return terms_from_keys(
        table.curve or "linear",
        money(table.max_value),
        units.parse_cost(table.delay_cost).per_second(round_ns) if table.delay_cost else None,
        time_ns(table.deadline, round_ns) if table.deadline else None,
        table.exponent,
        window_based=table.pricing == "window" if table.pricing else not table.priced_by_rate,
        ask_percent=round(100 * table.ask_factor) if sells else NEVER_SELL,
        bid_percent=round(100 * table.bid_factor) if buys else 0,
    )


def with_values(spec: FlowSpec, flow: Declaring, pays_fiat: bool) -> FlowSpec:
    truth = true_terms(flow, spec.round)
    terms = replace(truth, budget=money(flow.budget), pays_fiat=pays_fiat)
    for key in ("claimed_value", "claimed_delay_cost"):
        if flow.has(key) and truth is BYSTANDER:
            raise KeyFault((key,), "a claim needs a true value function: add max_value")
    if flow.claimed_value is not None:
        terms = replace(terms, max_value=money(flow.claimed_value))
    if flow.claimed_delay_cost is not None:
        cost = units.parse_cost(flow.claimed_delay_cost).per_second(spec.round)
        terms = replace(terms, delay_cost=cost)
    spec = replace(spec, terms=terms, truth=truth)
    if not flow.has_own_strategy:
        return spec
    with at("strategy"):
        _check_strategy(spec)
    return replace(spec, strategy=flow.strategy)


def _check_strategy(spec: FlowSpec) -> None:
    if spec.logic is None:
        raise BadInput(
            f"the kernel sends a {spec.kind} flow's packets and keeps their acknowledgements, so a "
            'strategy of your own cannot act: use kind = "aimd"'
        )
    if spec.truth is BYSTANDER:
        raise BadInput("a strategy of your own needs a true value function: add max_value")
    if spec.terms.pays_fiat:
        raise BadInput("a fiat team's money is the team's, so its flows have no strategy of yours")
