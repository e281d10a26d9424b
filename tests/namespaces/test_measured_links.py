"""Logs, changing delays, bursty loss and reordering on real packets."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from support.commands import emulate
from support.core import assert_balanced, sim
from support.timing import timed

FLOOD = """
duration = "4s"
warmup = "1s"
router = {discipline = "fifo"}
link = {trace = "walk.log"}
flow = [{name = "flood", rate = "8mbit"}]
"""
WIRE = """
duration = "3s"
host = [{name = "x", router = "a"}, {name = "y", router = "b"}]
flow = [{name = "probe", rate = "1mbit", size = 200, from = "y", to = "x"}]

[[edge]]
between = ["a", "b"]
discipline = "fifo"

[edge.back]
delay = "20ms"
delay_schedule = [{at = "1s", delay = "80ms"}]
jitter = "5ms"
reorder = true
loss = {rate = "20%", burst = 3}
"""


def test_real_packets_follow_a_log_and_a_changing_lossy_wire():
    Path("walk.log").write_text("100 4\n100.5 0\n100.7 1.5\n101.1 6\n")  # 5 Mbit in 1.5 s
    Path("flood.toml").write_text(FLOOD)
    Path("wire.toml").write_text(WIRE)
    with ThreadPoolExecutor(2) as pool:
        flood, wire = pool.map(
            lambda name: emulate(f"{name}.toml", {}, "--out", name), ["flood", "wire"]
        )
    assert_balanced(flood)
    assert_balanced(wire)
    # A frozen link has lost that time, at no more than the log's highest rate.
    least = 5e6 / 1.5 - 6e6 * flood["link"]["stalled_s"] / 3
    with timed(flood):
        assert 0.99 * least < flood["link"]["served_bps"] < 1.01 * 5e6 / 1.5
        assert flood["flows"][0]["throughput_bps"] == pytest.approx(5e6 / 1.5, rel=0.1)
    probe = wire["flows"][0]
    (simulated,) = sim("wire.toml")["flows"]
    with timed(wire):
        assert probe["delay_ms"]["mean"] == pytest.approx(60, rel=0.1)
        assert probe["dropped"] / probe["sent"] == pytest.approx(0.2, abs=0.06)
        assert probe["reordered"] == pytest.approx(simulated["reordered"], rel=0.3)
