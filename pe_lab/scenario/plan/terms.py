"""From a flow's or a class's value function to the terms that its packets carry."""

from dataclasses import replace

from pe_hosts.flows.spec import FlowSpec
from pe_lab.scenario import units
from pe_lab.scenario.faults import KeyFault, at
from pe_lab.scenario.schema.values import Declaring, Valued
from pe_lab.scenario.units import time_ns
from pe_router.economy.terms import BYSTANDER, NEVER_SELL, UNIT, Terms, terms_from_keys
from pe_router.errors import BadInput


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
