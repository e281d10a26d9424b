"""What one flow gains by changing its strategy while all others keep theirs."""

import re
from collections.abc import Callable, Sequence
from typing import Any, TypedDict

from pe_lab.results.readings import Result
from pe_lab.scenario.fields import suggest
from pe_lab.scenario.load import from_dict, vary
from pe_lab.scenario.schema import Scenario
from pe_lab.studies import pool
from pe_lab.studies.intervals import Interval, interval
from pe_lab.studies.repeats import seeded, simulate_briefly
from pe_router.errors import BadInput

STRATEGIES = (
    "never",
    "buy",
    "sell",
    "ask=0.5",
    "ask=1.5",
    "ask=3",
    "bid=0.5",
    "bid=0.8",
    "bid=1.5",
)


class Deviation(TypedDict):
    strategy: str
    utility: Interval
    """The flow's value and money, a round."""
    gain: Interval
    """Its utility, less what it has with the same seed and no change."""
    verdict: str


def _settings(strategy: str) -> dict[str, Any]:
    if strategy in ("never", "buy", "sell"):
        return {"strategy": strategy}
    if found := re.fullmatch(r"(ask|bid)=(\d+\.?\d*|\.\d+)", strategy):
        return {f"{found[1]}_factor": float(found[2])}
    raise BadInput(f'there is no strategy "{strategy}": use never, buy, sell, ask=F or bid=F')


def _single_out(scenario: Scenario, name: str) -> tuple[Scenario, int]:
    """Make one of a group's flows a group of its own, and give its index."""
    data = scenario.to_dict()
    names = [flow["name"] for flow in data["flow"]]
    if name not in names:
        raise BadInput(f'there is no flow "{name}"; {suggest(name, names)}')
    group = data["flow"][names.index(name)]
    if "max_value" not in group:
        raise BadInput(f'flow "{name}" has no value function, so it has no strategy')
    if group["count"] == 1:
        return scenario, names.index(name)
    if scenario.fiat and name in (scenario.fiat.business, scenario.fiat.economy):
        raise BadInput("a flow of a fiat team has no utility of its own to gain")
    unused = next(f"deviant {n}" for n in range(len(names) + 1) if f"deviant {n}" not in names)
    data["flow"].append(group | {"name": unused, "count": 1})
    group["count"] -= 1
    return from_dict(data), len(names)


def _simulate_all(scenarios: list[Scenario]) -> list[Result]:
    return pool.run_all(simulate_briefly, scenarios)


def deviations(
    scenario: Scenario,
    flow: str,
    strategies: Sequence[str] = STRATEGIES,
    seeds: int = 10,
    run_all: Callable[[list[Scenario]], list[Result]] = _simulate_all,
) -> list[Deviation]:
    """The first entry is for no change."""
    if seeds < 2:
        raise BadInput("a confidence interval needs at least 2 seeds")
    base, index = _single_out(scenario, flow)
    key = f"flow.{base.flow[index].name}"
    variants = [base] + [
        vary(base, {f"{key}.{name}": value for name, value in _settings(strategy).items()})
        for strategy in strategies
    ]
    results = run_all([run for variant in variants for run in seeded(variant, seeds)])
    utilities = [result["flows"][index]["benefit_rate"] for result in results]
    found: list[Deviation] = []
    for number, strategy in enumerate(["unchanged", *strategies]):
        own = utilities[number * seeds : (number + 1) * seeds]
        gain = interval(a - b for a, b in zip(own, utilities[:seeds], strict=True))
        low, high = gain["low"] or 0, gain["high"] or 0
        verdict = "gains" if low > 0 else "loses" if high < 0 else "no clear change"
        found.append(
            {
                "strategy": strategy,
                "utility": interval(own),
                "gain": gain,
                "verdict": verdict * bool(number),
            }
        )
    return found
