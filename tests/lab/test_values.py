"""The keys of value functions, and senders' own strategies, in the simulator."""

import hashlib
import json
import re
import shutil
from pathlib import Path

import pytest

import pe_lab
from pe_lab.conformance import check
from pe_lab.theory.markov import markov_chain
from support.commands import ROOT, pe
from support.core import assert_balanced, sim
from support.wireshark import dissect

EXAMPLES = ROOT / "docs/examples"
CURVES, THRIFTY = EXAMPLES / "curves.toml", EXAMPLES / "thrifty.toml"
MINE = {"flow.call.strategy": "mine:Mine", "duration": "2s", "warmup": "0s"}
RATE_KEYS = "kind", "rate", "arrivals"
CLASS = """import random
from dataclasses import replace
from pe_hosts.strategy import Strategy
class Mine(Strategy):
    bid = 1.0
    def offer(self):
        return {}
    def acknowledged(self, receipt):
        {}
"""


def write(offer="self.usual", acknowledged="pass"):
    Path("mine.py").write_text(CLASS.format(offer, acknowledged))
    return shutil.copy(THRIFTY, ".")


def each(flow):
    return flow["value"] / flow["delivered"]


@pytest.mark.parametrize("name", ["curves.toml", "thrifty.py", "client.py", "server.py"])
def test_the_manual_shows_each_example_as_it_is(name):
    assert (EXAMPLES / name).read_text() in (ROOT / "docs/values.md").read_text()


def test_trading_saves_the_packets_that_a_fifo_makes_late():
    traded, fifo = sim(CURVES), sim(CURVES, {"router.discipline": "fifo"})
    assert_balanced(traded)
    assert traded["warnings"] == []
    assert traded["flows"][0]["delay_ms"]["max"] <= 40 < fifo["flows"][0]["delay_ms"]["mean"]
    assert each(traded["flows"][0]) == pytest.approx(1000, rel=0.01)
    assert fifo["flows"][0]["value"] == 0
    for game in (traded["flows"][1], fifo["flows"][1]):
        mean_square = game["delay_ms"]["mean"] ** 2 + game["delay_ms"]["sd"] ** 2
        assert each(game) == pytest.approx(1000 - mean_square / 10, rel=0.01)


def test_the_exponent_bends_the_value():
    game = sim(CURVES, {"router.discipline": "fifo", "flow.game.exponent": 3.5})["flows"][1]
    expected = 1000 * (1 - (game["delay_ms"]["mean"] / 100) ** 3.5)
    assert each(game) == pytest.approx(expected, rel=0.01)


def test_a_class_gives_a_curve_as_a_flow_does():
    data = pe_lab.load(CURVES).to_dict()
    frames = data["flow"][0]
    values = {key: frames.pop(key) for key in ("max_value", "curve", "deadline")}
    frames["dscp"] = 46
    by_class = sim(data | {"class": [{"name": "frames", "dscp": 46} | values]})
    assert by_class["wealth_rate"] == sim(CURVES)["wealth_rate"]
    assert by_class["classes"][0]["money"] < 0


def test_a_scheduler_that_goes_by_costs_sees_a_deadlines_mean_slope():
    smith = {"router.discipline": "smith", "duration": "2s"}
    given = sim(CURVES, smith | {"flow.frames.delay_cost": "25/ms"})
    assert sim(CURVES, smith)["flows"] == given["flows"]
    assert given["flows"][0]["delay_ms"]["max"] < 5


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"flow.frames.delay_cost": "1/ms"}, "flow.frames.delay_cost has no effect"),
        ({"flow.frames.curve": None, "flow.frames.delay_cost": "0/ms"}, "never bid"),
    ],
)
def test_a_value_function_that_misleads_is_explained(settings, words):
    assert words in " ".join(sim(CURVES, settings | {"duration": "2s"})["warnings"])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"flow.frames.deadline": None}, "needs deadline too"),
        ({"flow.frames.deadline": "0ms"}, "a deadline above 0"),
        ({"flow.game.delay_cost": None}, "needs delay_cost too"),
        ({"flow.bulk.exponent": 2}, 'needs curve = "convex"'),
        ({"flow.game.exponent": 1.25}, "in tenths"),
        ({"flow.game.strategy": "haggle"}, "module:Class"),
        ({"flow": [{"name": "t", "kind": "tcp", "strategy": "a:B"}]}, "the kernel sends"),
        ({"flow": [{"name": "t", "window": 1, "strategy": "a:B"}]}, "needs a true value"),
        ({"class": [{"name": "c", "strategy": "a:B"}]}, "a class has no sender"),
    ],
)
def test_keys_that_cannot_act_are_refused(settings, words):
    with pytest.raises(pe_lab.BadInput, match=words):
        sim(CURVES, settings)


def test_fiat_teams_and_the_markov_chain_refuse_what_they_cannot_model():
    with pytest.raises(pe_lab.BadInput, match="fiat team"):
        sim("fiat", {"flow.business.strategy": "a:B"})
    for key, value in (("curve", "convex"), ("strategy", "a:B")):
        with pytest.raises(pe_lab.BadInput, match="linear"):
            markov_chain(pe_lab.load("small", {f"flow.business.{key}": value}))


def test_the_manuals_strategy_holds_its_target_for_less_money():
    thrifty, truthful = sim(THRIFTY), sim(THRIFTY, {"flow.call.strategy": "trade"})
    assert_balanced(thrifty)
    assert thrifty["flows"][0]["delay_ms"]["mean"] == pytest.approx(30, abs=1)
    assert truthful["flows"][0]["money"] / 2 < thrifty["flows"][0]["money"] < 0
    digest = hashlib.sha256((EXAMPLES / "thrifty.py").read_bytes()).hexdigest()
    assert thrifty["versions"]["plugins"] == {"thrifty:Thrifty": digest}


@pytest.mark.parametrize(
    "keys",
    [
        {"budget": 7.5, "claimed_value": 900, "ask_factor": 1.13, "pricing": "window"},
        {"curve": "convex", "exponent": 1.7},
        {"curve": "deadline", "deadline": "33ms", "delay_cost": None},
    ],
)
def test_a_strategy_that_changes_nothing_gives_the_usual_figures(keys):
    scenario = write("replace(self.usual)")
    settings = MINE | {f"flow.call.{key}": value for key, value in keys.items()}
    usual = sim(scenario, settings | {"flow.call.strategy": "trade"})
    assert sim(scenario, settings)["flows"] == usual["flows"]


def test_a_strategys_lies_act_under_smith_and_do_not_change_the_true_values():
    scenario = write("replace(self.usual, max_value=9000, delay_cost=1)")
    result = sim(scenario, MINE | {"router.discipline": "smith", "flow.bulk.window": 1})
    call = result["flows"][0]
    assert "strategy" not in " ".join(result["warnings"])
    assert each(call) == pytest.approx(1000 - 4 * call["delay_ms"]["mean"], rel=0.01)


@pytest.mark.parametrize("flow", [{"rate": "1mbit"}, {"kind": "aimd", "bytes": "9kB", "count": 3}])
def test_the_receipts_add_up_to_the_results_figures(capsys, flow):
    scenario = write(acknowledged="print(receipt.packets, receipt.paid, receipt.delay)")
    data = pe_lab.load(scenario, MINE | {"flow.call.budget": 3, "flow.call.stop": "1s"}).to_dict()
    sent = {key: value for key, value in data["flow"][0].items() if key not in RATE_KEYS} | flow
    call = sim(data | {"flow": [sent, data["flow"][1]], "money": {"entry_fee": 2}})["flows"][0]
    rows = [map(float, line.split()) for line in capsys.readouterr().out.splitlines()]
    packets, paid, delay = map(sum, zip(*rows, strict=True))
    assert (packets, -paid) == pytest.approx((call["delivered"], call["money"]))
    assert 1000 * delay / packets == pytest.approx(call["delay_ms"]["mean"])


@pytest.mark.parametrize(
    ("offer", "acknowledged", "fault"),
    [
        ("1 / 0", "pass", "raised ZeroDivisionError at .*mine.py:7"),
        ("self.usual", "exit()", "raised SystemExit at .*mine.py:9"),
        ("None", "pass", "must return an Offer"),
        ("replace(self.usual, bid_factor=-1)", "pass", "bid_factor must be a number from 0 to 40"),
        ("replace(self.usual, max_value=float('nan'))", "pass", "max_value must be a number"),
        ("replace(self.usual, max_value=1e9)", "pass", "does not fit the option"),
        ("replace(self.usual, curve='round')", "pass", "curve is"),
    ],
)
def test_a_strategys_mistake_is_blamed_on_it(offer, acknowledged, fault):
    with pytest.raises(pe_lab.Failure, match=f'strategy "mine:Mine" of flow "call" .*{fault}'):
        sim(write(offer, acknowledged), MINE)


def test_the_manuals_strategy_conforms():
    assert pe("conform", "thrifty:Thrifty", cwd=EXAMPLES).stdout.count("ok ") == 4


@pytest.mark.parametrize(
    ("offer", "acknowledged", "failing"),
    [
        ("self.last", "self.last = self.usual", "offers before any"),
        ("self.usual", "1 / receipt.delay", "takes any receipt"),
        ("replace(self.usual, curve='linear')", "pass", "runs with each kind"),
        ("replace(self.usual, bid_factor=random.random())", "pass", "repeats itself"),
    ],
)
def test_conformance_finds_each_kind_of_fault(offer, acknowledged, failing):
    write(offer, acknowledged)
    assert next(name for name, fault in check("mine:Mine").items() if fault).startswith(failing)


@pytest.mark.slow
def test_a_stored_capture_of_version_2_reads_alike_in_pe_dump_and_tshark():
    stored = ROOT / "tests/data/option-2.pcap"
    records = [json.loads(line) for line in pe("dump", stored, "--json").stdout.splitlines()]
    keys = "curve", "exponent", "max_value", "delay_cost_per_ms", "deadline_ms"
    assert {tuple(record[key] for key in keys) for record in records} == {
        ("deadline", None, 1000, 25, 40),
        ("convex", 2, 1000, 10, 100),
        ("linear", None, 500, 1, 500),
    }
    assert re.search(r"rate hard-deadline V=1000 .*rate convex\^2", pe("dump", stored).stdout, re.S)
    script = ROOT / "pe_lab/tools/packeteconomy.lua"
    names = "hard_deadline", "exponent", "delay_cost", "budget"
    columns = [word for name in names for word in ("-e", f"pe.{name}")]
    lines = dissect(script, stored, "-T", "fields", *columns).splitlines()
    for record, line in zip(records, lines, strict=True):
        hard, *numbers = line.split("\t")
        expected = [record["exponent"] or 0, 1000 * record["delay_cost_per_ms"], record["budget"]]
        assert bool(hard) == (record["curve"] == "deadline")
        assert [float(number or 0) for number in numbers] == pytest.approx(expected)
