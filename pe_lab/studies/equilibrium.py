"""Flows take turns to declare what suits them best, until none gains by a change.

A flow maximises its true value and its money, a round. In a group, one member looks for a better
declaration while the others keep theirs; if it finds one, they all adopt it. So the end is a
symmetric Nash equilibrium, as far as changes of one key at a time can tell.

Three sets of seeds keep luck out. The scenario's own measure the wealth, the next test whether a
change gains, and the last search for it. Within a set, every declaration meets the same seeds.
"""

from collections.abc import Sequence
from statistics import fmean
from typing import Literal, TypedDict

from pe_lab.results.figures.model import Interval, Result, measured
from pe_lab.scenario.load import vary
from pe_lab.scenario.schema import Scenario
from pe_lab.studies import declarations, many_warnings
from pe_lab.studies.declarations import KEYS, Declaration, Declarations
from pe_lab.studies.deviation import RunAll, single_out
from pe_lab.studies.intervals import interval
from pe_lab.studies.repeats import seeded, simulate_all
from pe_router.errors import BadInput

Outcome = Literal["settled", "cycles", "did not settle"]
_LEAST_GAIN = 0.01
"""The part of its utility that a flow must gain, for a change to be worth making."""
_HIDDEN_GAIN = 0.1
"""A warning is given if the noise could hide a gain of this part."""


class Move(TypedDict):
    turn: int
    flow: str
    key: str
    amount: float
    utility: float
    """One member's value and money a round, before the change."""
    gain: Interval


class FlowAtEnd(TypedDict):
    name: str
    true: Declaration
    declared: Declaration


class Equilibrium(TypedDict):
    discipline: str
    outcome: Outcome
    turns: int
    flows: list[FlowAtEnd]
    truthful_wealth_rate: Interval
    wealth_rate: Interval
    """At the end. If play cycles, the mean over the cycle's steps."""
    part_of_truthful: Interval
    moves: list[Move]
    refused: list[Move]
    """The best changes of the last turn that gained too little, or no more than the noise."""
    warnings: list[str]


class _Deviant:
    """One member of a group that changes one key, while every other flow keeps its declaration."""

    def __init__(self, scenario: Scenario, flow: str, key: str, run_all: RunAll) -> None:
        self._scenario, self._index = single_out(scenario, flow)
        self._key, self._run_all = key, run_all
        self._known: dict[tuple[float, int], float] = {}

    def utilities(self, amounts: Sequence[float], seeds: range) -> list[list[float]]:
        """For each amount, its utility with each seed."""
        new: dict[tuple[float, int], Scenario] = {}
        for amount in amounts:
            variant = self._variant(amount)
            for seed in seeds:
                if (amount, seed) not in self._known:
                    new[amount, seed] = variant.model_copy(update={"seed": seed})
        results = self._run_all(list(new.values())) if new else []
        for trial, result in zip(new, results, strict=True):
            self._known[trial] = measured(result["flows"][self._index]["benefit_rate"])
        return [[self._known[amount, seed] for seed in seeds] for amount in amounts]

    def _variant(self, amount: float) -> Scenario:
        key = f"flow.{self._scenario.flow[self._index].name}.{self._key}"
        return vary(self._scenario, {key: declarations.setting(self._key, amount)})


class _Play:
    def __init__(self, scenario: Scenario, seeds: int, limit: float, run_all: RunAll) -> None:
        self._scenario, self._limit, self._run_all = scenario, limit, run_all
        self._test_seeds = range(scenario.seed + seeds, scenario.seed + 2 * seeds)
        first = self._test_seeds.stop
        self._search_seeds = range(first, first + max(seeds // 3, 1))
        self.truths = declarations.true_declarations(scenario)
        self.states = [self.truths]  # and one after each move
        self.moves: list[Move] = []
        self.refused: dict[tuple[str, str], Move] = {}
        self.turns = 0

    def run(self, most_turns: int) -> tuple[Outcome, list[Declarations]]:
        """How play ends, and the declarations that it ends at or goes round."""
        steps = [(flow, key) for flow in self.truths for key in KEYS]
        starts: list[int] = []  # of each turn, in `states`
        unmoved = 0
        while self.turns < most_turns:
            self.turns += 1
            starts.append(len(self.states) - 1)
            for flow, key in steps:
                unmoved = 0 if self._move(flow, key) else unmoved + 1
                if unmoved == len(steps):
                    return "settled", self.states[-1:]
            for start in starts:
                if self.states[start] == self.states[-1]:
                    return "cycles", self.states[start + 1 :]
        return "did not settle", self.states[-1:]

    def _move(self, flow: str, key: str) -> bool:
        """Let the flow change this key, and say whether it did."""
        self.refused.pop((flow, key), None)
        change = self._best_response(flow, key)
        if change is None:
            return False
        gain = change["gain"]
        is_clear = measured(gain["low"]) > 0
        if not is_clear or measured(gain["mean"]) <= _LEAST_GAIN * abs(change["utility"]):
            self.refused[flow, key] = change
            return False
        state = self.states[-1]
        self.states.append(state | {flow: state[flow] | {key: change["amount"]}})
        self.moves.append(change)
        return True

    def _best_response(self, flow: str, key: str) -> Move | None:
        """The flow's best change of this key, or None if the search finds no better one."""
        choices = declarations.choices(self.truths, flow, key, self._limit)
        if choices is None:
            return None
        deviant = _Deviant(self.scenario_at(self.states[-1]), flow, key, self._run_all)
        present = self.states[-1][flow][key]
        unchanged, *extremes = deviant.utilities(
            [present, *choices.extremes()], self._search_seeds[:1]
        )
        if all(extreme == unchanged for extreme in extremes):
            return None  # the key does not act

        def means(amounts: list[float]) -> list[float]:
            return list(map(fmean, deviant.utilities(amounts, self._search_seeds)))

        best = choices.best(means)
        at_present, at_best = means([present, best])
        if at_best <= at_present:
            return None
        before, after = deviant.utilities([present, best], self._test_seeds)
        return {
            "turn": self.turns,
            "flow": flow,
            "key": key,
            "amount": best,
            "utility": fmean(before),
            "gain": interval(new - old for new, old in zip(after, before, strict=True)),
        }

    def scenario_at(self, state: Declarations) -> Scenario:
        return declarations.declaring(self._scenario, state, self.truths)


def equilibrium(
    scenario: Scenario,
    seeds: int = 10,
    turns: int = 10,
    limit: float = 10.0,
    run_all: RunAll = simulate_all,
) -> Equilibrium:
    """Play starts from the truth. A claim may be `limit` times the greatest true V or c."""
    if seeds < 2:
        raise BadInput("a confidence interval needs at least 2 seeds")
    if not 1 <= limit <= 1e6:
        raise BadInput("the limit on claims must be from 1 to 1,000,000")
    play = _Play(scenario, seeds, limit, run_all)

    def runs_at(state: Declarations) -> list[Result]:
        return run_all(seeded(play.scenario_at(state), seeds))

    truthful = runs_at(play.truths)
    outcome, last_states = play.run(turns)
    ends = [truthful if state == play.truths else runs_at(state) for state in last_states]
    before = [measured(run["wealth_rate"]) for run in truthful]
    after = [
        fmean(measured(run["wealth_rate"]) for run in same_seed)
        for same_seed in zip(*ends, strict=True)
    ]
    parts = [new / old for new, old in zip(after, before, strict=True)] if all(before) else []
    warnings = {f"the truth with seed {run['seed']}": run["warnings"] for run in truthful}
    warnings |= {f"the end with seed {run['seed']}": run["warnings"] for run in ends[-1]}
    refused = list(play.refused.values())
    return {
        "discipline": scenario.router.discipline,
        "outcome": outcome,
        "turns": play.turns,
        "flows": [
            {"name": name, "true": truth, "declared": play.states[-1][name]}
            for name, truth in play.truths.items()
        ],
        "truthful_wealth_rate": interval(before),
        "wealth_rate": interval(after),
        "part_of_truthful": interval(parts),
        "moves": play.moves,
        "refused": refused,
        "warnings": [
            *_own_lies(scenario, play.truths),
            *(_hidden_gains(refused) if outcome == "settled" else []),
            *many_warnings.merge(warnings),
        ],
    }


def _own_lies(scenario: Scenario, truths: Declarations) -> list[str]:
    return [
        f"flow.{table.name}.{key} has no effect: play starts from the truth."
        for table in scenario.flow
        if table.name in truths
        for key in KEYS
        if getattr(table, key) != type(table).model_fields[key].default
    ]


def _hidden_gains(refused: list[Move]) -> list[str]:
    parts: dict[str, float] = {}
    for change in (change for change in refused if change["utility"]):
        part = measured(change["gain"]["high"]) / abs(change["utility"])
        parts[change["flow"]] = max(part, parts.get(change["flow"], 0))
    return [
        f'The noise could hide a gain of up to {part:.0%} for flow "{flow}", so play may have '
        "ended too soon: lengthen the run, or add seeds."
        for flow, part in parts.items()
        if part > _HIDDEN_GAIN
    ]
