"""`pe deviate`, its search, and the warnings of studies that make many runs."""

import json
import random
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pe_lab
from pe_lab.studies import many_warnings
from pe_lab.studies.deviation import deviations
from pe_lab.studies.paper import run, sizes
from pe_lab.studies.search import best_percent
from support import commands
from support.commands import PE, pe


@given(st.integers(1, 99))
def test_the_search_finds_the_edge_of_a_cliff(edge):
    def utilities(percents):
        return [1000 - percent if percent >= edge else 0 for percent in percents]

    assert edge <= best_percent(utilities) <= max(edge, 1.03 * edge)


@given(st.integers(0, 3900))
def test_the_search_finds_a_smooth_peak_anywhere(peak):
    found = best_percent(lambda percents: [-abs(percent - peak) for percent in percents])
    assert found == pytest.approx(peak, rel=0.03)


def test_where_nothing_matters_the_search_tells_the_truth():
    assert best_percent(lambda percents: [5.0] * len(percents)) == 100


@pytest.mark.slow
def test_by_default_it_finds_the_bid_that_a_coarse_grid_steps_over():
    words = "deviate", "paper", "--flow", "business", "--seeds", "3", "--json"
    unchanged, *listed, best = json.loads(pe(*words).stdout)["deviations"]
    assert (best["searched"], best["verdict"]) == (True, "gains")
    assert 0.53 <= float(best["strategy"].partition("+")[0].removeprefix("bid=")) <= 0.62
    assert best["gain"]["mean"] > 0.62 * unchanged["utility"]["mean"]
    assert best["gain"]["low"] > max(entry["gain"]["high"] for entry in listed)
    apart = commands.run(PE, *words, "--strategies", best["strategy"])
    _, again = json.loads(apart.stdout)["deviations"]
    assert (again["gain"], again["searched"]) == (best["gain"], False)


def engine(utility):
    """In place of the simulator: the flow that deviates is the last."""

    def run_all(scenarios):
        flows = [
            (each.seed, each.flow[-1].bid_factor, each.flow[-1].ask_factor) for each in scenarios
        ]
        return [
            {"flows": [{"benefit_rate": utility(*flow)}] * 3, "warnings": [f"bid {flow[1]}"]}
            for flow in flows
        ]

    return run_all


@pytest.mark.slow
def test_the_luck_that_chose_a_strategy_is_not_reported_as_its_gain():
    def noise(*run):
        return random.Random(str(run)).gauss(0, 1)

    gains = [
        deviations(pe_lab.load("paper", {"seed": seed}), "business", None, 3, engine(noise))[-1]
        for seed in range(0, 400, 10)
    ]
    # The best of some 25 tries is 2 above the mean on the seed that chose it.
    assert abs(fmean(entry["gain"]["mean"] for entry in gains)) < 0.4


def test_two_lies_that_add_up_are_found_together_with_the_searchs_warnings():
    def utility(seed, bid, ask):
        return 10 - abs(bid - 0.4) - abs(ask - 1.5)

    best = deviations(pe_lab.load("paper"), "business", None, 2, engine(utility))[-1]
    assert best["strategy"] == "bid=0.4+ask=1.5"
    assert best["gain"]["mean"] == pytest.approx(1.1)
    assert best["warnings"]["bid=0.25 with seed 3"] == ["bid 0.25"]


@pytest.mark.slow
@pytest.mark.parametrize("words", [("chain",), ("deviate", "--flow", "business", "--seeds", "2")])
def test_a_warning_that_every_run_gives_is_shown_once(words):
    tiny = "flow.*.pricing=rate", "flow.economy.delay_cost=0.002/round", "duration=500 rounds"
    done = pe(words[0], "small", *words[1:], "--json", *(f"--set={setting}" for setting in tiny))
    assert done.stderr.count("close to money's step") == 1
    assert sum("money's step" in warning for warning in json.loads(done.stdout)["warnings"]) == 1


@pytest.mark.slow
def test_the_evaluation_passes_on_the_warnings_of_every_stage(monkeypatch):
    monkeypatch.setattr(
        "pe_lab.results.checks.warnings.warnings", lambda plan, *_: [f'Of "{plan.flows[-1].name}".']
    )
    least = replace(sizes.QUICK, queues=(10,), seeds=2, rounds=500, long_rounds=10, trials=2)
    monkeypatch.setattr(run.plots, "draw_all", lambda *_: {})
    monkeypatch.setattr(run.experiment_1, "_LEAST_ROUNDS", 0)
    monkeypatch.setattr(many_warnings, "_MOST_NAMED", 10**6)
    _, _, warnings = run.evaluate(least, Path())
    for stage in ("trade, 5", "economy never", "Experiment 1"):
        assert stage in " ".join(warnings)
    assert sum(warning.startswith('Of "economy".') for warning in warnings) == 1
