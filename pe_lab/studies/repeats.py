"""One scenario, simulated with several seeds."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from pe_lab.engines.simulator.run import simulate
from pe_lab.results.figures.model import FlowIntervals, FlowResult, Repeats, Result
from pe_lab.scenario.plan import Plan, make_plan
from pe_lab.scenario.schema import Scenario
from pe_lab.studies.intervals import interval
from pe_lab.studies.many_warnings import merge
from pe_lab.studies.pool import run_all


def seeded(scenario: Scenario, count: int) -> list[Scenario]:
    """The scenario with its own seed, and with those that follow it."""
    return [scenario.model_copy(update={"seed": scenario.seed + step}) for step in range(count)]


def brief(result: Result) -> Result:
    """A result without its plots' data or its scenario, to be passed around in numbers."""
    return {
        **result,
        "flows": [{**flow, "series": None, "delay_percentiles_ms": []} for flow in result["flows"]],
        "link": {**result["link"], "queue_series": []},
        "links": [
            {**link, "queue_series": [], "capacity_series": None} for link in result["links"]
        ],
        "hops": [],
        "reverse": [],
        "film": {"places": [], "swaps": []},
        "scenario": {},
    }


def simulate_briefly(scenario: Scenario, compared_with: tuple[str, ...] = ()) -> Result:
    return brief(simulate(replace(make_plan(scenario), compared_with=compared_with)))


def simulate_all(
    scenarios: list[Scenario], progress: Callable[[float], None] | None = None
) -> list[Result]:
    return run_all(simulate_briefly, scenarios, progress)


def repeat(
    plan: Plan, first: Result, count: int, progress: Callable[[float], None] | None = None
) -> Result:
    """The first seed's result, with intervals over `count` seeds and the warnings of them all."""
    again = partial(simulate_briefly, compared_with=plan.compared_with)
    runs = [first, *run_all(again, seeded(plan.scenario, count)[1:], progress)]
    by_flow = list(zip(*(run["flows"] for run in runs), strict=True))
    flows = list(map(_intervals, by_flow))
    warnings = merge({f"seed {run['seed']}": run["warnings"] for run in runs})
    warnings += [
        f'Flow "{flow["name"]}" has a delay in only {flow["delay_seeds"]} of {count} seeds, and '
        "its interval leaves out the others, in which it delivered nothing: lengthen the run."
        for flow in flows
        if 0 < flow["delay_seeds"] < count
    ]
    for same in (same for same in by_flow if "completion_ms" in same[0]):
        if 0 < (seeds := sum(flow["completion_ms"]["mean"] is not None for flow in same)) < count:
            warnings.append(
                f'Flow "{same[0]["name"]}" finished a transfer in only {seeds} of {count} seeds, '
                "and its completion time's interval leaves out the others: lengthen the run."
            )
    repeats: Repeats = {
        "seeds": [run["seed"] for run in runs],
        "wealth_rate": interval(run["wealth_rate"] for run in runs),
        "flows": flows,
    }
    return {**first, "warnings": warnings, "repeats": repeats}


def _intervals(runs: Sequence[FlowResult]) -> FlowIntervals:
    """Of one flow."""
    found: FlowIntervals = {
        "name": runs[0]["name"],
        "delay_rounds": interval(flow["delay_rounds"]["mean"] for flow in runs),
        "delay_ms": interval(flow["delay_ms"]["mean"] for flow in runs),
        "delay_seeds": sum(flow["delay_ms"]["mean"] is not None for flow in runs),
        "throughput_bps": interval(flow["throughput_bps"] for flow in runs),
        "money": interval(flow["money"] for flow in runs),
    }
    if "completion_ms" in runs[0]:
        found["completion_ms"] = interval(flow["completion_ms"]["mean"] for flow in runs)
        found["slowdown"] = interval(flow["slowdown"]["mean"] for flow in runs)
    return found
