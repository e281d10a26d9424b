"""What the flows of a scenario may declare, and the scenario in which they do."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from pe_lab.scenario.load import vary
from pe_lab.scenario.plan import make_plan
from pe_lab.scenario.schema import Scenario
from pe_lab.studies import search
from pe_router.economy.terms import MAX_MONEY, UNIT
from pe_router.errors import BadInput

CLAIMS = "claimed_value", "claimed_delay_cost"
KEYS = *CLAIMS, "ask_factor", "bid_factor"

Declaration = dict[str, float]
"""An amount for each of KEYS. The cost is for a second."""
Declarations = dict[str, Declaration]
"""By the flow's name."""


@dataclass(frozen=True)
class Choices:
    """The amounts that one flow may give for one key."""

    start: float
    """The truth, or if that is 0, the least that is true of another flow."""
    limit: float
    is_claim: bool

    def extremes(self) -> list[float]:
        return [_rounded(self.start / 16) if self.is_claim else 0.0, self.limit]

    def best(self, utilities: Callable[[list[float]], list[float]]) -> float:
        if self.is_claim:
            found = search.best_claim(
                lambda amounts: utilities(list(map(_rounded, amounts))), self.start, self.limit
            )
            return _rounded(found)
        return search.best_percent(lambda percents: utilities([p / 100 for p in percents])) / 100


def _rounded(amount: float) -> float:
    """To the digits that the option keeps of a cost."""
    return float(f"{amount:.7g}")


def true_declarations(scenario: Scenario) -> Declarations:
    """The true values of the flows that play, which have a value function and their own money."""
    truths = {
        spec.name: {
            "claimed_value": spec.truth.max_value / UNIT,
            "claimed_delay_cost": _rounded(spec.truth.delay_cost),
            "ask_factor": 1.0,
            "bid_factor": 1.0,
        }
        for table, spec in zip(scenario.flow, make_plan(scenario).flows, strict=True)
        if spec.truth and getattr(table, "max_value", None) is not None and not spec.terms.pays_fiat
    }
    if not truths:
        raise BadInput(
            "no flow has anything to declare: give one that is in no fiat team a max_value and a "
            "delay_cost"
        )
    return truths


def choices(truths: Declarations, flow: str, key: str, limit: float) -> Choices | None:
    """A claim may be `limit` times the greatest true one, whoever makes it. None if all are 0."""
    if key not in CLAIMS:
        return Choices(1.0, search.HIGHEST / 100, is_claim=False)
    amounts = [truth[key] for truth in truths.values() if truth[key] > 0]
    if not amounts:
        return None
    most = limit * max(amounts)
    if key == "claimed_value":
        most = min(most, MAX_MONEY // UNIT)
    return Choices(truths[flow][key] or min(amounts), _rounded(most), is_claim=True)


def setting(key: str, amount: float) -> float | str:
    """The amount as a scenario holds it."""
    if key == "claimed_delay_cost":
        return f"{Decimal(repr(amount)).normalize():f}/s"
    return round(amount, 3)


def declaring(
    scenario: Scenario, declared: Mapping[str, Declaration], truths: Declarations
) -> Scenario:
    """The scenario with these declarations in place of its own. A true one is left unsaid."""
    settings: dict[str, Any] = {
        f"flow.{flow}.{key}": None if amount == truths[flow][key] else setting(key, amount)
        for flow, declaration in declared.items()
        for key, amount in declaration.items()
    }
    return vary(scenario, settings)
