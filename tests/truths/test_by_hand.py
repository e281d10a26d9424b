"""Figures small enough to work out on paper."""

import json
from pathlib import Path

import pytest

from pe_lab.engines.simulator import run as simulator
from pe_lab.results import build
from support.commands import pe
from support.core import assert_balanced, sim


def test_fairness_is_jains_index_of_single_flows():
    flows = [{"name": "slow", "rate": "1mbit", "count": 2}, {"name": "fast", "rate": "4mbit"}]
    fairness = sim({"warmup": "1s", "flow": flows})["fairness"]
    assert fairness == pytest.approx((1 + 1 + 4) ** 2 / (3 * (1 + 1 + 16)), rel=0.002)


def buyer_and_seller(**router):
    """Three packets, so that each round's only pair is the two that wait.

    A new business packet finds an economy packet ahead of it and buys its place: one round, worth
    5 to the buyer and 1 to the seller. So business waits 2 rounds and has every other one, and
    the two economy packets share the rest and wait 4.
    """
    value = {"max_value": 100, "pricing": "rate"}
    flows = [
        value | {"name": "business", "delay_cost": "5/round"},
        value | {"name": "economy", "delay_cost": "1/round", "count": 2, "from": "left2"},
    ]
    return {"duration": "2100 rounds", "warmup": "100 rounds", "router": router, "flow": flows}


@pytest.mark.parametrize(("share", "price"), [(0, 1), (0.5, 3), (0.75, 4)])
def test_payments_are_the_trades_times_their_price(share, price):
    result = sim(buyer_and_seller(seller_share=share))
    assert result["trades"] == 1000
    assert result["payments"] == [[0, 1000 * price], [0, 0]]
    assert [flow["money"] for flow in result["flows"]] == [-1000 * price, 1000 * price]


def test_a_buyer_past_its_credit_spends_its_allowance():
    money = {"credit_limit": 30, "allowance": "0.5/round"}  # it would spend 1.5 a round
    result = sim(buyer_and_seller() | {"warmup": "0s", "money": money})
    assert_balanced(result)
    assert result["payments"][0][1] == pytest.approx(30 + 0.5 * 2100, abs=3)


def test_an_allowance_that_covers_the_price_cuts_off_no_trade():
    money = {"credit_limit": 30, "allowance": "1.5/round"}
    assert sim(buyer_and_seller() | {"money": money})["payments"][0][1] == 3000


def test_pe_chain_gives_the_delays_and_the_wealth_of_the_cycle():
    Path("cycle.json").write_text(json.dumps({"scenario": buyer_and_seller()}))
    found = json.loads(pe("chain", "cycle.json", "--json").stdout)
    wealth = ((100 - 5 * 2) + (100 - 1 * 4)) / 2
    by_hand = {"delay of business": 2, "delay of economy": 4, "wealth rate": wealth}
    for name, expected in by_hand.items():
        assert found[name]["exact"] == pytest.approx(expected)
        assert found[name]["simulated"]["mean"] == pytest.approx(expected, rel=0.001)
    assert not found["ergodic"]


@pytest.mark.parametrize("count", ["all_packets", "delivered"])
def test_the_balance_check_misses_no_packet_taken_from_the_readings(monkeypatch, count):
    def build_with_packets_removed(plan, readings):
        readings.sinks[0][count] -= 25
        return build.build_result(plan, readings)

    scenario = {"duration": "1s", "flow": [{"name": "a", "window": 5}]}
    assert_balanced(sim(scenario))
    monkeypatch.setattr(simulator, "build_result", build_with_packets_removed)
    result = sim(scenario)
    with pytest.raises(AssertionError):
        assert_balanced(result)
