"""`pe equilibrium`, on games whose ends are known by reasoning."""

import json
import random

import pytest

from pe_lab.scenario.load import from_dict, load
from pe_lab.studies.equilibrium import equilibrium
from pe_lab.studies.repeats import simulate_briefly
from pe_lab.studies.search import best_claim
from pe_router.errors import BadInput
from support.commands import pe
from support.core import sim


def two_flows(discipline="trade", count=1, **keys):
    flow = {"kind": "window", "window": 20, "count": count, "max_value": 500} | keys
    return {
        "duration": "600 rounds",
        "warmup": "100 rounds",
        "router": {"discipline": discipline},
        "flow": [
            flow | {"name": "keen", "delay_cost": "4/round"},
            flow | {"name": "patient", "delay_cost": "1/round"},
        ],
    }


def in_this_process(scenarios):
    return list(map(simulate_briefly, scenarios))


def game(utility, wealth=lambda bids: 1.0):
    """In place of the simulator: utility(own index, every flow's bid factor, seed)."""

    def result(scenario):
        bids = [flow.bid_factor for flow in scenario.flow]
        flows = [{"benefit_rate": utility(own, bids, scenario.seed)} for own in range(len(bids))]
        return {"flows": flows, "wealth_rate": wealth(bids), "seed": scenario.seed, "warnings": []}

    return lambda scenarios: list(map(result, scenarios))


def declared(found, key="bid_factor"):
    return [flow["declared"][key] for flow in found["flows"]]


@pytest.mark.parametrize(
    ("discipline", "share"), [("smith", 1), ("priority", 1), ("drr", 0.75), ("wf2q", 0.75)]
)
def test_a_claimed_cost_reaches_each_discipline_that_is_told_the_costs(discipline, share):
    result = sim(two_flows(discipline), {"flow.patient.claimed_delay_cost": "12/round"})
    liar = result["flows"][1]
    assert liar["throughput_bps"] / 12e6 == pytest.approx(share, abs=0.01)
    true_value = 500 - liar["delay_rounds"]["mean"]
    assert liar["wealth_rate"] == pytest.approx(share * true_value, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("discipline", ["smith", "priority"])
def test_where_claims_are_free_all_claim_the_most_and_are_served_as_they_came(discipline):
    poisson = two_flows(discipline, max_value=100)
    for flow in poisson["flow"]:
        del flow["window"]
        flow |= {"kind": "rate", "rate": "5.7mbit", "arrivals": "poisson"}
    poisson["duration"] = "2000 rounds"
    found = equilibrium(from_dict(poisson), 5, limit=2, run_all=in_this_process)
    assert found["outcome"] == "settled"
    assert declared(found, "claimed_delay_cost") == [8000, 8000]
    fifo = equilibrium(
        from_dict(poisson, {"router.discipline": "fifo"}), 5, run_all=in_this_process
    )
    assert (fifo["outcome"], fifo["moves"], fifo["part_of_truthful"]["mean"]) == ("settled", [], 1)
    assert found["wealth_rate"] == pytest.approx(fifo["wealth_rate"])
    assert found["part_of_truthful"]["high"] < 1


def test_cournots_duopoly_ends_at_a_third_of_the_demand_each():
    def profit(own, bids, seed):
        return bids[own] * (1.8 - sum(bids))

    found = equilibrium(from_dict(two_flows()), 2, run_all=game(profit))
    assert found["outcome"] == "settled"
    assert declared(found) == pytest.approx([0.6, 0.6], abs=0.07)  # nearer gains under 1%
    assert {move["key"] for move in found["moves"]} == {"bid_factor"}


def test_a_member_of_a_group_defects_though_the_group_loses_by_it():
    def prisoner(own, bids, seed):
        defectors = [bid < 1 for bid in bids]
        return 10 + defectors.pop(own) - 3 * sum(defectors)

    def wealth(bids):
        return 4 - sum(bid < 1 for bid in bids)

    found = equilibrium(from_dict(two_flows(count=3)), 2, run_all=game(prisoner, wealth))
    assert all(bid < 1 for bid in declared(found))
    assert [move["gain"]["mean"] for move in found["moves"]] == [1, 1]
    assert (found["outcome"], found["part_of_truthful"]["mean"]) == ("settled", 0.5)


def test_matching_pennies_cycles_and_its_wealth_is_the_mean_of_the_cycle():
    def pennies(own, bids, seed):
        return 1 + (((bids[0] < 1) == (bids[1] < 1)) == own)

    def wealth(bids):
        return 1 + 4 * (max(bids) < 1)

    found = equilibrium(from_dict(two_flows()), 2, run_all=game(pennies, wealth))
    assert (found["outcome"], found["turns"], found["wealth_rate"]["mean"]) == ("cycles", 2, 2)


def test_a_race_that_is_cut_short_did_not_settle():
    def outbid(own, bids, seed):
        return 1 + (bids[own] > bids[1 - own])

    found = equilibrium(from_dict(two_flows()), 2, turns=2, run_all=game(outbid))
    assert (found["outcome"], len(found["moves"])) == ("did not settle", 4)


def test_luck_moves_nobody_and_is_warned_of():
    def noise(own, bids, seed):
        return random.Random(f"{bids} {seed}").gauss(3, 1)

    found = equilibrium(from_dict(two_flows()), 6, run_all=game(noise))
    assert (found["outcome"], found["moves"], len(found["refused"])) == ("settled", [], 2)
    assert "The noise could hide a gain" in found["warnings"][0]


@pytest.mark.parametrize("peak", [0.1, 1, 3, 100, 400])
def test_the_search_for_a_claim_comes_near_its_peak_and_keeps_to_the_limit(peak):
    def utilities(amounts):
        assert max(amounts) <= 400
        return [min(amount / peak, peak / amount) for amount in amounts]

    assert best_claim(utilities, 1, 400) == pytest.approx(peak, rel=0.2)


def test_a_scenario_with_no_values_is_refused():
    with pytest.raises(BadInput, match="no flow has anything to declare"):
        equilibrium(from_dict({"flow": [{"name": "plain"}]}))
    with pytest.raises(BadInput, match="limit on claims"):
        equilibrium(load("paper"), limit=float("nan"))


@pytest.mark.slow
def test_the_command_reports_each_discipline_and_says_that_it_starts_from_the_truth():
    words = "equilibrium", "lying", "--seeds=2", "--set=duration=0.3s", "--set=warmup=0.1s"
    done = pe(*words, "--discipline=fifo,codel", "--json")
    found = json.loads(done.stdout)["equilibria"]
    assert [each["discipline"] for each in found] == ["fifo", "codel"]
    assert all(flow["declared"] == flow["true"] for flow in found[0]["flows"])
    assert done.stderr.count("flow.liar.claimed_value has no effect") == 1
    assert "100.0 ± 0.0" in pe(*words, "--discipline=fifo").stdout
