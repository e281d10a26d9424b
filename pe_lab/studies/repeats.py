"""One scenario, simulated with several seeds."""

from collections.abc import Callable
from typing import Any

from pe_lab.results.readings import Result
from pe_lab.scenario.plan import make_plan
from pe_lab.scenario.schema import Scenario
from pe_lab.simulator.run import simulate
from pe_lab.studies.intervals import interval
from pe_lab.studies.pool import run_all

_BULK = ("series", "delay_percentiles_ms")


def seeded(scenario: Scenario, count: int) -> list[Scenario]:
    """The scenario with its own seed, and with those that follow it."""
    return [scenario.model_copy(update={"seed": scenario.seed + step}) for step in range(count)]


def brief(result: Result) -> Result:
    """A result without its plots' data or its scenario, to be passed around in numbers."""
    flows = [{k: v for k, v in flow.items() if k not in _BULK} for flow in result["flows"]]
    link = {key: value for key, value in result["link"].items() if key != "queue_series"}
    kept = {k: v for k, v in result.items() if k not in ("film", "scenario", "hops", "reverse")}
    return kept | {"flows": flows, "link": link}


def simulate_briefly(scenario: Scenario) -> Result:
    return brief(simulate(make_plan(scenario)))


def repeat(
    scenario: Scenario, first: Result, count: int, progress: Callable[[float], None] | None = None
) -> dict[str, Any]:
    """Intervals over `count` seeds, of which the first has been run."""
    runs = [first, *run_all(simulate_briefly, seeded(scenario, count)[1:], progress)]
    return {
        "seeds": [run["seed"] for run in runs],
        "wealth_rate": interval(run["wealth_rate"] for run in runs),
        "flows": [
            {
                "name": flows[0]["name"],
                "delay_rounds": interval(flow["delay_rounds"]["mean"] for flow in flows),
                "throughput_bps": interval(flow["throughput_bps"] for flow in flows),
                "money": interval(flow["money"] for flow in flows),
            }
            for flows in zip(*(run["flows"] for run in runs), strict=True)
        ],
    }
