"""The keys that say what a flow's packets are worth and how they trade, and the terms they make."""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from pe_hosts.flows.spec import FlowSpec
from pe_lab.scenario import fields as f
from pe_lab.scenario import units
from pe_lab.scenario.fields import Misplaced, Table
from pe_lab.scenario.units import time_ns
from pe_router.economy.terms import BYSTANDER, NEVER_SELL, UNIT, Terms, worthless_after


class Named(Table):
    name: f.Name
    weight: Annotated[float, Field(ge=0.01, le=1e6)] | None = None
    priority: Annotated[float, Field(ge=0)] | None = None


class Valued(Named):
    max_value: f.Amount | None = None
    delay_cost: f.Cost | None = None
    deadline: f.Time | None = None
    pricing: Annotated[Literal["rate", "window"], f.Lower] | None = None
    strategy: Annotated[Literal["trade", "never", "buy", "sell"], f.Lower] = "trade"
    ask_factor: f.Factor = 1.0
    bid_factor: f.Factor = 1.0
    priced_by_rate: ClassVar[bool] = False
    """What `pricing` is when it is left out."""

    @model_validator(mode="after")
    def _whole_value_function(self) -> Self:
        given = [key for key in ("max_value", "delay_cost", "deadline") if self.has(key)]
        for key in ("max_value", "delay_cost"):
            if given and key not in given:
                raise Misplaced((given[0],), f"a value function needs {key} too")
        return self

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
    if table.max_value is None or table.delay_cost is None:
        return BYSTANDER
    value, cost = money(table.max_value), units.parse_cost(table.delay_cost).per_second(round_ns)
    sells, buys = table.strategy in ("trade", "sell"), table.strategy in ("trade", "buy")
    return Terms(
        max_value=value,
        delay_cost=cost,
        deadline=time_ns(table.deadline, round_ns, worthless_after(value, cost)),
        window_based=table.pricing == "window" if table.pricing else not table.priced_by_rate,
        ask_percent=round(100 * table.ask_factor) if sells else NEVER_SELL,
        bid_percent=round(100 * table.bid_factor) if buys else 0,
    )


def with_values(spec: FlowSpec, flow: Declaring, pays_fiat: bool) -> FlowSpec:
    truth = true_terms(flow, spec.round)
    terms = replace(truth, budget=money(flow.budget), pays_fiat=pays_fiat)
    for key in ("claimed_value", "claimed_delay_cost"):
        if flow.has(key) and truth is BYSTANDER:
            raise Misplaced((key,), "a claim needs a true value function: add max_value")
    if flow.claimed_value is not None:
        terms = replace(terms, max_value=money(flow.claimed_value))
    if flow.claimed_delay_cost is not None:
        cost = units.parse_cost(flow.claimed_delay_cost).per_second(spec.round)
        terms = replace(terms, delay_cost=cost)
    return replace(spec, terms=terms, truth=truth)
