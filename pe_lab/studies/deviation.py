"""What one flow gains by changing its strategy while all others keep theirs."""

import re
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean
from typing import Any, TypedDict

from pe_lab.results.figures.model import Interval, Result, measured
from pe_lab.scenario.faults import suggest
from pe_lab.scenario.load import Source, as_scenario, from_dict, vary
from pe_lab.scenario.schema import Scenario
from pe_lab.studies.intervals import interval
from pe_lab.studies.repeats import seeded, simulate_all
from pe_lab.studies.search import best_percent
from pe_router.errors import BadInput

RunAll = Callable[[list[Scenario]], list[Result]]
UNCHANGED = "unchanged"
_CLEARLY = 0.01
"""The part of its utility that a flow must gain by a second lie, for the search to report it."""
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
    searched: bool
    """Whether the search chose it, on other seeds than these."""
    warnings: dict[str, list[str]]
    """By run: its own, and the search's if that chose it."""


def warnings_by_run(found: Iterable[Deviation]) -> dict[str, list[str]]:
    return {run: warnings for entry in found for run, warnings in entry["warnings"].items()}


def _settings(strategy: str) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for part in [] if strategy == UNCHANGED else strategy.split("+"):
        if part in ("never", "buy", "sell"):
            settings["strategy"] = part
        elif found := re.fullmatch(r"(ask|bid)=(\d+\.?\d*|\.\d+)", part):
            settings[f"{found[1]}_factor"] = float(found[2])
        else:
            raise BadInput(
                f'there is no strategy "{strategy}": use never, buy, sell, ask=F, bid=F '
                "or bid=F+ask=F"
            )
    return settings


def single_out(scenario: Scenario, name: str) -> tuple[Scenario, int]:
    """Make one of a group's flows a group of its own, and give its index."""
    data = scenario.as_given()
    names = [flow["name"] for flow in data["flow"]]
    if name not in names:
        raise BadInput(f'there is no flow "{name}"; {suggest(name, names)}')
    group = data["flow"][names.index(name)]
    if "max_value" not in group:
        raise BadInput(f'flow "{name}" has no value function, so it has no strategy')
    if scenario.fiat and name in (scenario.fiat.business, scenario.fiat.economy):
        raise BadInput("a flow of a fiat team has no utility of its own to gain")
    if group.get("count", 1) == 1:
        return scenario, names.index(name)
    unused = next(f"deviant {n}" for n in range(len(names) + 1) if f"deviant {n}" not in names)
    data["flow"].append(group | {"name": unused, "count": 1})
    group["count"] -= 1
    return from_dict(data), len(names)


class _Trials:
    """Runs one flow's strategies, each on the same seeds, and keeps what the runs gave."""

    def __init__(self, scenario: Scenario, index: int, seeds: int, run_all: RunAll) -> None:
        self._scenario, self._index, self._seeds, self._run_all = scenario, index, seeds, run_all
        self.utilities: dict[str, list[float]] = {}
        self.warnings: dict[str, dict[str, list[str]]] = {}

    def run(self, strategies: Sequence[str]) -> list[float]:
        """Each strategy's mean utility."""
        new = [each for each in dict.fromkeys(strategies) if each not in self.utilities]
        runs = [run for each in new for run in seeded(self._variant(each), self._seeds)]
        results = self._run_all(runs) if runs else []
        for number, strategy in enumerate(new):
            own = results[number * self._seeds : (number + 1) * self._seeds]
            self.utilities[strategy] = [
                measured(run["flows"][self._index]["benefit_rate"]) for run in own
            ]
            self.warnings[strategy] = {
                f"{strategy} with seed {self._scenario.seed + step}": run["warnings"]
                for step, run in enumerate(own)
            }
        return [fmean(self.utilities[strategy]) for strategy in strategies]

    def _variant(self, strategy: str) -> Scenario:
        key = f"flow.{self._scenario.flow[self._index].name}"
        changes = {f"{key}.{name}": value for name, value in _settings(strategy).items()}
        return vary(self._scenario, changes) if changes else self._scenario

    def against_unchanged(self, strategy: str) -> Deviation:
        own, unchanged = self.utilities[strategy], self.utilities[UNCHANGED]
        gain = interval(a - b for a, b in zip(own, unchanged, strict=True))
        low, high = gain["low"] or 0, gain["high"] or 0
        verdict = "gains" if low > 0 else "loses" if high < 0 else "no clear change"
        return {
            "strategy": strategy,
            "utility": interval(own),
            "gain": gain,
            "verdict": "" if strategy == UNCHANGED else verdict,
            "searched": False,
            "warnings": dict(self.warnings[strategy]),
        }


def _search(trials: _Trials) -> str:
    """The best bid, the best ask, or the two together if that is clearly better than either."""

    def best_factor(price: str) -> str:
        def spelled(percent: int) -> str:
            return f"{price}={percent / 100:g}"

        return spelled(best_percent(lambda percents: trials.run(list(map(spelled, percents)))))

    bid, ask = best_factor("bid"), best_factor("ask")
    by_bid, by_ask, by_both = trials.run([bid, ask, f"{bid}+{ask}"])
    by_either = max(by_bid, by_ask)
    if by_both - by_either > _CLEARLY * abs(by_either):
        return f"{bid}+{ask}"
    return bid if by_bid >= by_ask else ask


def deviations(
    scenario: Source,
    flow: str,
    strategies: Sequence[str] | None = None,
    seeds: int = 10,
    run_all: RunAll = simulate_all,
) -> list[Deviation]:
    """The first entry is for no change.

    Without `strategies`, the usual ones are run, and last the best that a search finds. The search
    has seeds of its own, so that the luck which made a strategy win is not counted as its gain.
    """
    scenario = as_scenario(scenario)
    if seeds < 2:
        raise BadInput("a confidence interval needs at least 2 seeds")
    base, index = single_out(scenario, flow)
    trials = _Trials(base, index, seeds, run_all)
    listed = [UNCHANGED, *(STRATEGIES if strategies is None else strategies)]
    trials.run(listed)
    found = [trials.against_unchanged(strategy) for strategy in listed]
    if strategies is None:
        later_seeds = base.model_copy(update={"seed": base.seed + seeds})
        search = _Trials(later_seeds, index, max(seeds // 3, 1), run_all)
        best = _search(search)
        trials.run([best])
        entry = trials.against_unchanged(best)
        entry["searched"] = True
        for warnings in search.warnings.values():
            entry["warnings"] |= warnings
        found.append(entry)
    return found
