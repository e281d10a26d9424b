"""Figures describe the packets that they claim to, and surprises are explained."""

import json
import re
from pathlib import Path

import pandas
import pytest

import pe_lab
from pe_lab.studies.many_warnings import merge
from support.commands import flags, pe
from support.core import assert_balanced, sim
from support.timing import timed

CHEAP = {"max_value": 1000, "delay_cost": "1/ms"}
DEAR = {"max_value": 1000, "delay_cost": "4/ms"}
SHORT = {"duration": "3s", "warmup": "1s"}
OUTAGE = [{"at": "2s", "rate": "0mbit"}, {"at": "4s", "rate": "12mbit"}]
TRICKLE = {"name": "trickle", "rate": "120kbit"}
HELD_UP = {
    "starved": {
        "router": {"discipline": "priority"},
        "flow": [TRICKLE, {"name": "hog", "window": 10, "start": "2s", "priority": 2}],
    },
    "ends in an outage": {"link": {"schedule": OUTAGE}, "flow": [TRICKLE]},
}


def warned(result, *words):
    return any(all(word in warning for word in words) for warning in result["warnings"])


@pytest.mark.parametrize("case", HELD_UP)
def test_a_delay_is_of_every_packet_sent_in_the_period_however_late_it_comes(case):
    result = pe_lab.simulate(pe_lab.from_dict(SHORT | HELD_UP[case]), "out", log=True)
    log = pandas.read_csv("out/packets.csv").query("flow == 'trickle' and arrived_s >= 1")
    flow = result["flows"][0]
    assert flow["delivered"] == len(log) == 20
    assert flow["delay_ms"]["mean"] == pytest.approx(log.delay_ms.mean())
    assert flow["delay_ms"]["max"] == pytest.approx(log.delay_ms.max())
    assert flow["delay_ms"]["max"] > 900
    assert warned(result, '"trickle"', "10 of its 20 packets after the run had ended")


def test_every_router_of_a_chain_counts_the_same_packets():
    lossy = {"link": {"schedule": OUTAGE}, "hop": [{"rate": "12mbit", "loss": 0.5}]}
    result = sim(SHORT | lossy | {"flow": [TRICKLE | {"start": "2s"}]})
    flow = result["flows"][0]
    assert result["hops"][0]["dropped"] == flow["dropped"] == 10 - flow["delivered"] > 0


RARE = """duration = "2s"
warmup = "1s"
[router]
discipline = "fifo"
[[flow]]
name = "rare"
rate = "8kbit"
arrivals = "poisson"
"""


@pytest.mark.slow
def test_seeds_that_have_no_delay_are_named_by_repeats_and_by_sweeps():
    Path("s.toml").write_text(RARE)
    empty = [n for n in range(1, 9) if not sim("s.toml", {"seed": n})["flows"][0]["delivered"]]
    assert 0 < len(empty) < 8
    done = pe("sim", "s.toml", "--seeds", "8", "--json")
    assert json.loads(done.stdout)["repeats"]["flows"][0]["delay_seeds"] == 8 - len(empty)
    assert ", ".join(f"seed {n}" for n in empty) in done.stderr
    assert f"in only {8 - len(empty)} of 8 seeds" in done.stderr
    for plots in ([], ["--plot=delay"]):  # the second time, it is resumed
        said = pe("sweep", "s.toml", "--seeds", "8", "--out", "sweep", *plots).stderr
        assert ", ".join(f"seed={n}" for n in empty) in said
        assert f"in only {8 - len(empty)} of 8 seeds" in said


def test_merging_warnings_loses_no_flow_and_no_link():
    runs = {"a": ['Flow "1" lost 3.', "Link 1 is dead.", "Link 2 is dead."]}
    runs |= {"b": ['Flow "1" lost 5.', 'Flow "2" lost 5.', "Link 1 is dead."]}
    assert merge(runs) == [
        'Flow "1" lost 3. (In all 2 runs; the numbers are those of a.)',
        "Link 1 is dead.",
        "Link 2 is dead. (In a.)",
        'Flow "2" lost 5. (In b.)',
    ]


def test_a_chains_links_are_told_apart():
    Path("s.toml").write_text('[[hop]]\nrate = "3mbit"\n[[flow]]\nname = "a"\nwindow = 50')
    shown = pe("sim", "s.toml", "--no-report").stdout
    assert re.search(r"link 1 +25\.\d", shown)
    assert re.search(r"link 2 +100\.0", shown)


def test_a_link_with_no_capacity_has_no_utilisation_and_a_late_trace_is_warned_of():
    Path("t").write_text("60000\n60001\n60002\n")
    flows = [{"name": "a", "rate": "1mbit", "size": 100}]
    link = {"trace": "t", "packet_size": 100}
    result = sim(SHORT | {"link": link, "router": {"capacity": 5}, "flow": flows})
    assert result["link"]["utilisation"] is None
    assert warned(result, "could carry nothing")
    assert warned(result, "first chance", "60 s")


@pytest.mark.parametrize(
    "engine", [pe_lab.simulate, pytest.param(pe_lab.emulate, marks=pytest.mark.namespaces)]
)
def test_a_class_takes_a_flow_that_has_no_values_of_its_own(engine):
    flows = [TRICKLE | {"dscp": "ef"}, CHEAP | {"name": "bulk", "window": 80}]
    classes = [{"name": "ef", "dscp": "ef", "max_value": 10000, "delay_cost": "100/ms"}]
    classes += [CHEAP | {"name": "idle", "port": 9}]
    scenario = {"duration": "1.5s", "warmup": "0.5s", "flow": flows, "class": classes}
    result = engine(pe_lab.from_dict(scenario))
    assert_balanced(result)
    trickle, bulk = result["flows"]
    with timed(result):
        assert result["classes"][0]["delivered"] == pytest.approx(trickle["delivered"], abs=1)
        assert trickle["delay_ms"]["mean"] < bulk["delay_ms"]["mean"] / 3
    assert trickle["wallet"] == pytest.approx(-bulk["wallet"])
    with timed(result):
        assert trickle["value"] > 7000 * trickle["delivered"]
    assert warned(result, 'Class "idle" took no packet')
    assert not warned(result, 'Class "ef"')


VOICE, BULK = {"name": "voice", "rate": "1mbit"}, {"name": "bulk", "window": 80}


@pytest.mark.parametrize(
    ("flows", "settings", "words"),
    [
        ([VOICE | DEAR, BULK], {}, ["Nothing was traded", "no values never sells"]),
        ([VOICE, BULK], {}, ["Nothing was traded", "max_value"]),
        ([VOICE | DEAR], {}, ["Nothing was traded", "two waiting"]),
        ([VOICE | DEAR, BULK | CHEAP], {"router.trading_periods": 0}, ["trading_periods is 0"]),
        ([VOICE | DEAR, BULK | CHEAP], {"flow.*.strategy": "buy"}, ["lets it sell"]),
        ([VOICE | DEAR, BULK | CHEAP], {"flow.*.bid_factor": 0}, ["let it buy"]),
        ([VOICE | DEAR, BULK | CHEAP], {}, ['held back flow "voice"', "4/ms", "V/delay"]),
    ],
)
def test_trading_that_did_nothing_or_hurt_the_urgent_flow_is_explained(flows, settings, words):
    assert warned(sim(SHORT | {"flow": flows}, settings), *words)


def test_the_cure_for_an_outbid_flow_works():
    result = sim(SHORT | {"flow": [VOICE | DEAR, BULK | CHEAP | {"pricing": "rate"}]})
    assert not result["warnings"]
    assert result["flows"][0]["delay_ms"]["mean"] < 20


def test_a_round_trip_covers_the_packets_that_timed_out():
    outage = [{"at": "2s", "rate": "0mbit"}, {"at": "5s", "rate": "12mbit"}]
    link = {"rate": "12mbit", "schedule": outage, "delay": "20ms"}
    flows = [{"name": "a", "window": 20, "timeout": "200ms"}]
    (flow,) = sim({"duration": "8s", "link": link, "flow": flows})["flows"]
    assert flow["timeouts"] > 100
    for part in ("mean", "max"):
        assert flow["rtt_ms"][part] == pytest.approx(flow["delay_ms"][part] + 20)


def test_a_round_trip_covers_the_acknowledgements_that_were_overtaken():
    data = {"duration": "1s", "link": {"rate": "1gbit", "delay": "20ms"}}
    data |= {"reverse": {"jitter": "10ms", "reorder": True}, "router": {"capacity": 1000}}
    (flow,) = sim(data | {"flow": [{"name": "a", "window": 200}]})["flows"]
    assert flow["rtt_ms"]["mean"] == pytest.approx(flow["delay_ms"]["mean"] + 20, rel=0.01)


def test_a_delay_past_what_the_option_holds_is_warned_of():
    outage = [{"at": "1s", "rate": "0mbit"}, {"at": "3000s", "rate": "12mbit"}]
    flows = [{"name": "a", "rate": "1mbit", "stop": "2s"}]
    result = sim({"duration": "3010s", "link": {"schedule": outage}, "flow": flows})
    assert any("past the 1100 s that the option holds" in text for text in result["warnings"])


@pytest.mark.slow
def test_seeds_give_intervals_for_transfers():
    settings = {"duration": "6s", "warmup": "1s"}
    printed = pe("sim", "web", *flags(settings), "--seeds", 3, "--json").stdout
    found = json.loads(printed)["repeats"]["flows"][0]["completion_ms"]
    runs = [sim("web", settings | {"seed": seed})["flows"][0] for seed in (1, 2, 3)]
    assert found["mean"] == pytest.approx(sum(run["completion_ms"]["mean"] for run in runs) / 3)
    assert found["low"] < found["mean"] < found["high"]


def test_the_terminal_names_the_disciplines_that_ran_and_a_way_back_that_drops_replies():
    flows = [{"name": "bulk", "window": 200}, {"name": "slow", "rate": "4kbit", "size": 100}]
    data = {"duration": "4s", "reverse": {"rate": "100kbit"}, "router": {"discipline": "codel"}}
    Path("s.json").write_text(json.dumps({"scenario": data | {"flow": flows}}))
    shown = pe("sim", "s.json", "--no-report", "--log", "--out", "out").stdout
    assert shown.startswith("codel and fifo on the simulator")
    assert re.search(r"(?m)^reverse +(99|100)\.", shown)
    assert re.search(r"(?m)^slow .* 0\.00[34]\d ", shown)
    assert set(pandas.read_csv("out/packets.csv").link) == {"link"}


@pytest.mark.slow
def test_text_that_is_not_utf_8_and_a_loop_of_links_get_a_message():
    assert "not UTF-8" in pe("sim", "small", "--discipline", "\udcff", status=2).stderr
    Path("loop").symlink_to("loop")
    assert "loop" in pe("report", "loop", status=2).stderr
