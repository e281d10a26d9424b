"""Sweeps whose settings are easily lost give the figures of single runs."""

from pathlib import Path

import pandas
import pytest
from typer.testing import CliRunner

import pe_lab
from pe_lab.cli.app import app_for
from pe_lab.studies.sweep import plots

OWN_TARGET = """
duration = "8s"
warmup = "2s"
link = {rate = "20mbit", delay = "5ms"}
flow = [{name = "bulk", kind = "aimd", count = 8, timing_noise = false}]
[router]
target = "5ms"
trading_periods = 1
seller_share = 0.5
keep_flow_order = true
pairing = "uniform"
"""
ONE_FLOW = """
duration = "20s"
link.delay = "20ms"
router.discipline = "fifo"
flow = [{name = "a", kind = "aimd", timing_noise = false}]
"""


def swept(line, out="s"):
    words = ["sweep", *line.split(), "--out", out, "--jobs", "1"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plots, "draw", lambda *_: {})
        done = CliRunner().invoke(app_for(words), words, catch_exceptions=False)
    return pandas.read_csv(f"{out}/results.csv"), done.stdout


def first_delay(scenario, settings):
    return pe_lab.simulate(pe_lab.load(scenario, settings))["flows"][0]["delay_ms"]["mean"]


def test_a_files_own_target_outlives_a_varied_discipline():
    Path("s.toml").write_text(OWN_TARGET)
    rows, _ = swept("s.toml --vary router.discipline=pie")
    own, usual = (
        first_delay("s.toml", {"router.discipline": "pie", "router.target": target})
        for target in ("5ms", None)
    )
    assert list(rows.delay_ms_mean) == [pytest.approx(own)]
    assert own < usual - 5


def test_a_subclass_of_pie_with_a_target_of_5_ms_is_not_taken_for_one_with_none():
    Path("mine.py").write_text("from pe_router.queues.pie import Pie\nclass Mine(Pie): pass\n")
    line = "mixed --set router.discipline=mine:Mine --set flow.*.timing_noise=false"
    first, _ = swept(line)
    rows, _ = swept(f"{line} --vary router.target=5ms,15ms")
    assert rows.equals(swept(f"{line} --vary router.target=5ms,15ms", "fresh")[0])
    delays = rows.groupby("router.target").delay_ms_mean.apply(list)
    assert delays["15ms"] == list(first.delay_ms_mean)
    as_pie = {"router.discipline": "pie", "router.target": "5ms", "flow.*.timing_noise": False}
    assert delays["5ms"][0] == pytest.approx(first_delay("mixed", as_pie))
    assert delays["5ms"][0] < delays["15ms"][0] - 5
    assert "1 runs, of which 1 were already done" in swept(line)[1]


@pytest.mark.parametrize("order", [1, -1])
def test_a_varied_burst_and_a_varied_loss_both_act_in_either_order(order):
    Path("s.toml").write_text(ONE_FLOW)
    axes = ["--vary link.loss.burst=1,8", "--vary link.loss=1%,2%"][::order]
    rows, _ = swept(" ".join(["s.toml", *axes]))
    long_bursts = rows[rows["link.loss.burst"] == 8]
    assert list((long_bursts.throughput_bps / 1e6).round(2)) == [8.30, 7.72]


def test_an_axis_has_the_unit_that_its_key_declares():
    Path("s.toml").write_text(ONE_FLOW)
    scenario = pe_lab.load("s.toml", {"duration": "0.2s", "router.discipline": "pie"})
    done = pe_lab.sweep(scenario, {"router.alpha": [1, 2], "flow.a.alpha": [1, 2]}, jobs=1)
    for key, unit in ("router.alpha", "Hz"), ("flow.a.alpha", "packets"):
        (axis,) = pe_lab.report(done, plot="delay", x=key).figures["delay"].axes
        assert axis.get_xlabel() == f"{key} ({unit})"


def test_a_sweep_given_only_new_values_adds_them():
    line = "small --set duration=500ms --vary link.delay="
    swept(line + "1ms,9ms")
    rows, printed = swept(line + "5ms")
    assert "3 runs, of which 2 were already done" in printed
    assert rows.equals(swept(line + "1ms,5ms,9ms", "fresh")[0])
    assert Path("s/summary.csv").read_text() == Path("fresh/summary.csv").read_text()
