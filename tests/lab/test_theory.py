import json
from itertools import permutations
from math import factorial
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pe_lab
from pe_lab.studies.paper import claims
from pe_lab.theory import delay
from pe_lab.theory.markov import markov_chain
from pe_lab.theory.scheduling import Job, optimal_order, smith_order, total_wealth
from pe_lab.theory.wealth import Economy
from support.commands import pe
from support.core import delays, sim


@pytest.mark.parametrize(("q", "expected"), [(10, 4.245), (100, 13.084), (1000, 40.264)])
def test_the_delay_sum_is_the_papers_and_lies_between_its_bounds(q, expected):
    printed = sum(
        s * (s - 1) * factorial(q - 2) // factorial(q - s - 1) / (q - 2) ** s for s in range(2, q)
    )
    assert delay.expected_delay(q) == pytest.approx(expected, abs=5e-4)
    assert delay.expected_delay(q) == pytest.approx(printed)
    assert delay.lower_bound(q) < expected < delay.upper_bound(q)


@pytest.mark.parametrize(("b", "c"), [(3, 1), (1, 2), (4, 4)])
def test_the_sum_follows_the_simulator_for_more_periods_and_fewer_sellers(b, c):
    value = {"max_value": 10**5, "delay_cost": "1/round", "pricing": "rate"}
    flows = [value | {"name": "business", "delay_cost": "100/round"}]
    flows += [value | {"name": "sellers", "count": 399 // c}]
    flows += [{"name": "others", "count": 399 - 399 // c}] * (c > 1)
    router = {"capacity": 400, "trading_periods": b}
    result = sim({"duration": "30s", "warmup": "2s", "router": router, "flow": flows})
    assert delays(result)[0] == pytest.approx(delay.expected_delay(400, b, c), rel=0.08)
    assert delay.lower_bound(400, b, c) < delays(result)[0] < delay.upper_bound(400, b, c)


def test_the_wealth_formula_gives_what_the_simulator_measures():
    result = sim("paper", {"duration": "50s"})
    assert Economy().wealth_rate(delays(result)[0]) == pytest.approx(
        result["wealth_rate"], rel=0.002
    )
    assert Economy().economy_delay(delays(result)[0]) == pytest.approx(delays(result)[1], rel=0.002)


jobs = st.lists(st.builds(Job, st.integers(0, 9), st.integers(0, 9), st.integers(0, 3)), max_size=6)


def best(jobs):
    """By brute force, over the orders that never leave the server idle while a job waits."""

    def conserves(order):
        now = 0
        for step, index in enumerate(order):
            now = max(now, min(jobs[i].release for i in order[step:])) + 1
            if jobs[index].release >= now:
                return False
        return True

    return max(total_wealth(jobs, o) for o in permutations(range(len(jobs))) if conserves(o))


@given(jobs)
def test_the_assignment_is_optimal_with_deadlines(jobs):
    assert total_wealth(jobs, optimal_order(jobs)) == best(jobs)


@given(jobs)
def test_smiths_rule_is_optimal_without_deadlines(jobs):
    jobs = [Job(job.weight, 100, job.release) for job in jobs]
    assert total_wealth(jobs, smith_order(jobs)) == best(jobs)


@pytest.mark.parametrize(
    "settings",
    [
        {"flow.*.deadline": "6 rounds"},
        {"flow.*.pricing": "rate", "router.trading_periods": 2, "money.min_budget": -4},
        {
            "flow.economy.count": 2,
            "flow.*.failure_probability": 0.4,
            "flow.economy.ask_factor": 2.5,
        },
        {"flow.economy.count": 4, "router.capacity": 5, "flow.*.pricing": "rate"},
    ],
)
def test_the_simulator_follows_the_exact_chain(settings):
    chain = markov_chain(pe_lab.load("small", settings))
    assert chain.ergodic
    assert chain.transitions.sum(axis=1) == pytest.approx(np.ones(len(chain.states)))
    assert chain.stationary @ chain.transitions == pytest.approx(chain.stationary, abs=1e-12)
    result = sim("small", settings | {"duration": "300000 rounds"})
    assert result["trades"] > 1000
    assert delays(result) == pytest.approx(list(chain.delay_rounds.values()), rel=0.004)
    assert result["wealth_rate"] == pytest.approx(chain.wealth_rate, rel=0.004)


def test_without_failures_or_trades_the_chain_is_a_cycle():
    settings = {"flow.*.failure_probability": 0, "router.discipline": "fifo"}
    chain = markov_chain(pe_lab.load("small", settings))
    assert not chain.aperiodic
    assert chain.transitions.indices.dtype == np.int32  # or SciPy before 1.15 refuses the graph
    assert chain.delay_rounds == pytest.approx({"business": 4, "economy": 4})


def test_a_large_economy_is_refused_a_chain():
    assert "at most 6 packets" in pe("chain", "paper", status=2).stderr


@pytest.mark.slow
def test_it_pays_business_to_take_part_and_to_shade_its_bid():
    words = "--flow", "business", "--strategies", "never,bid=0.8,bid=1", "--seeds", "3", "--json"
    found = json.loads(pe("deviate", "paper", *words).stdout)["deviations"]
    assert [entry["verdict"] for entry in found] == ["", "loses", "gains", "no clear change"]


def test_a_claim_that_misses_fails():
    figure = {"mean": 15.0, "low": None, "high": None}
    assert claims.simulated("d", "14.5", figure).verdict == claims.FAILS
    assert claims.simulated("d", "14.5", figure, model=13).verdict == claims.FAILS
    assert claims.computed("d", "14.5", 14.56).verdict == claims.FAILS


@pytest.mark.slow
def test_the_quick_evaluation_passes_and_writes_its_plots():
    pe("paper", "--quick", "--out", "out")
    table = pandas.read_csv("out/claims.csv").set_index("subject")
    assert (table["verdict"] == "holds").sum() > 45
    assert table["ours"]["n_b = 5: wealth rate"] == pytest.approx(556.6, rel=0.01)
    assert len(pandas.read_csv("out/experiment-2.csv")) == 2 * 3 * 28
    assert len(list(Path("out").glob("*.png"))) == len(list(Path("out").glob("*.pdf"))) == 4
