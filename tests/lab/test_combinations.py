"""Features that are right alone, tried together."""

import json
import shutil
import sys
from pathlib import Path

import pytest

import pe_lab
from pe_lab.theory.markov import markov_chain
from pe_router.dataplane.requests import recent_flows
from pe_router.economy.packet import Packet, Profile
from support.commands import ROOT, pe, run
from support.core import assert_balanced, sim

EXAMPLES = ROOT / "docs/examples"
CURVES = EXAMPLES / "curves.toml"


def test_a_run_with_many_packets_in_flight_is_freed_without_a_crash():
    """20,000 packets on a stack of 256 kB, as 600,000 are on the usual 8 MB."""
    script = """if True:
        import gc, threading, pe_lab
        flow = {"name": "a", "rate": "1gbit"}
        link = {"rate": "2gbit", "delay": "300ms"}
        scenario = pe_lab.from_dict({"duration": "0.24s", "link": link, "flow": [flow]})
        gc.disable()
        result = pe_lab.simulate(scenario)
        threading.stack_size(256 * 1024)
        freeing = threading.Thread(target=gc.collect)
        freeing.start()
        freeing.join()
        print(result["packets"]["delivered"])
    """
    assert int(run(sys.executable, "-c", script).stdout) == 20_000


def test_an_aimd_download_with_no_rate_on_its_way_is_refused():
    download = {"name": "a", "kind": "aimd", "from": "right1", "to": "left1"}
    with pytest.raises(pe_lab.BadInput, match=r"flow.a.to: .*give \[reverse\] a rate"):
        pe_lab.from_dict({"link": {"delay": "10ms"}, "flow": [download]})


def test_the_markov_chain_refuses_a_class_whose_trades_it_would_miss():
    data = pe_lab.load("small").to_dict()
    values = {key: data["flow"][0].pop(key) for key in ("max_value", "delay_cost")}
    data["flow"][0].pop("deadline", None)
    with pytest.raises(pe_lab.BadInput, match="no delay, classes"):
        markov_chain(pe_lab.from_dict(data | {"class": [{"name": "rest"} | values]}))


def test_pe_chain_shows_each_delay_in_milliseconds_and_then_in_rounds():
    flows = [{"name": "four", "count": 4}]
    scenario = {"duration": "1s", "warmup": "0.1s", "link": {"rate": "6mbit"}, "flow": flows}
    Path("four.json").write_text(json.dumps({"scenario": scenario}))
    rows = [line.split() for line in pe("chain", "four.json").stdout.splitlines()]
    delays = [row[3:6] for row in rows if row[:3] == ["delay", "of", "four"]]
    assert delays == [["ms", "8.0000", "8.0000"], ["rounds", "4.0000", "4.0000"]]


def test_a_posted_price_that_nobody_pays_is_named_as_the_cause_of_no_trades():
    settings = {"router.price_rule": "posted", "router.posted_price": "9000/round"}
    warnings = sim("paper", settings | {"duration": "3s"})["warnings"]
    assert any("the posted price never lay between" in warning for warning in warnings)


@pytest.mark.parametrize("by_class", [False, True])
def test_market_meets_a_hard_deadline_that_the_same_queue_misses_without_bids(by_class):
    data = pe_lab.load(CURVES).to_dict()
    if by_class:
        frames = data["flow"][0]
        values = {key: frames.pop(key) for key in ("max_value", "curve", "deadline")}
        frames["dscp"] = 46
        data["class"] = [{"name": "frames", "dscp": 46} | values]
    market = {"router.discipline": "market", "router.control_queue": False}
    result = sim(data, market)
    assert_balanced(result)
    frames, game, _ = result["flows"]
    assert frames["delay_ms"]["max"] <= 40
    assert frames["value"] == pytest.approx(1000 * frames["delivered"], rel=0.01)
    assert frames["money"] < 0
    mean_square = game["delay_ms"]["mean"] ** 2 + game["delay_ms"]["sd"] ** 2
    assert game["value"] / game["delivered"] == pytest.approx(1000 - mean_square / 10, rel=0.01)
    assert sim(data, market | {"router.trade_on_arrival": False})["flows"][0]["value"] == 0


def test_a_sweep_varies_a_strategy_and_gets_the_figures_of_single_runs():
    for name in ("thrifty.py", "thrifty.toml"):
        shutil.copy(EXAMPLES / name, ".")
    scenario = pe_lab.load("thrifty.toml", {"duration": "3s", "warmup": "1s"})
    key, strategies = "flow.call.strategy", ["trade", "thrifty:Thrifty"]
    swept = pe_lab.sweep(scenario, {key: strategies}, jobs=2)
    paid = {row[key]: row["money"] for row in swept.rows if row["flow"] == "call"}
    alone = {
        name: pe_lab.simulate(pe_lab.vary(scenario, {key: name}))["flows"][0]["money"]
        for name in strategies
    }
    assert paid == pytest.approx(alone)
    assert paid["trade"] < paid["thrifty:Thrifty"] < 0


def test_a_router_reports_an_old_live_flow_before_thousands_of_newer_finished_ones():
    profiles = {flow: Profile() for flow in range(5000)}
    for flow, profile in profiles.items():
        profile.seen, profile.bytes = flow, 10**6
    profiles[0].seen, profiles[0].bytes = 9000, 100
    recent = recent_flows(profiles, [Packet(flow=0), Packet(flow=77777)], now=9001)
    assert [flow for flow, _ in recent[:3]] == [0, 4999, 4998]


@pytest.mark.parametrize(
    ("router", "ecn", "key", "value", "why"),
    [
        ({"discipline": "red", "adaptive": False}, True, "interval", "20ms", "adaptive is false"),
        ({"discipline": "dualpi2"}, True, "step_thresh", "9ms", "the L4S queue stays empty"),
        ({"discipline": "dualpi2"}, False, "c_protection", 0.6, "the L4S queue stays empty"),
        ({"discipline": "dualpi2", "ecn": False}, "scalable", "coupling", 9, "ecn is false"),
    ],
)
def test_an_aqms_key_with_nothing_to_act_on_is_warned_of(router, ecn, key, value, why):
    flow = {"name": "a", "kind": "aimd", "count": 4, "ecn": ecn}
    data = {"duration": "2s", "link": {"delay": "2ms"}, "router": router, "flow": [flow]}
    changed = sim(data, {f"router.{key}": value})
    assert changed["flows"] == sim(data)["flows"]
    assert any(f"router.{key}" in line and why in line for line in changed["warnings"])


def test_marks_from_an_earlier_link_give_the_l4s_queue_something_to_act_on():
    flow = {"name": "a", "kind": "aimd", "count": 4, "ecn": True}
    hop = {"discipline": "dualpi2", "c_protection": 0.6}
    data = {"duration": "1s", "router": {"discipline": "codel"}, "hop": [hop], "flow": [flow]}
    assert not any("c_protection" in line for line in sim(data)["warnings"])
