"""The simulator against queueing theory. docs/validation.md gives the sources and the errors."""

import pytest

from pe_router.queues.registry import BUILT_IN
from support import formulas
from support.core import assert_balanced, delays, sim
from support.loads import poisson_load, priority_classes, window_on_a_path

LONG = {"duration": "400s", "warmup": "1s"}


@pytest.mark.parametrize("load", [0.3, 0.6, 0.8])
@pytest.mark.parametrize("discipline", ["fifo", "trade"])
def test_poisson_arrivals_wait_as_in_m_d_1(load, discipline):
    result = sim(LONG | poisson_load(load, 1000, discipline))
    assert_balanced(result)
    assert delays(result)[0] == pytest.approx(formulas.md1_delay(load), rel=0.02)
    assert result["link"]["utilisation"] == pytest.approx(load, rel=0.01)


@pytest.mark.parametrize(("load", "capacity"), [(0.8, 1), (0.9, 5), (1.0, 10), (1.5, 20)])
def test_a_short_queue_loses_and_delays_as_in_m_d_1_k(load, capacity):
    (flow,) = sim(LONG | poisson_load(load, capacity))["flows"]
    loss, delay = formulas.md1k(load, capacity)
    assert flow["dropped"] / flow["sent"] == pytest.approx(loss, rel=0.03)
    assert flow["delay_rounds"]["mean"] == pytest.approx(delay, rel=0.01)


def test_the_m_d_1_k_formula_meets_erlangs_and_the_endless_queues():
    assert formulas.md1k(0.8, 1) == pytest.approx((0.8 / 1.8, 1))
    assert formulas.md1k(0.6, 60) == pytest.approx((0, formulas.md1_delay(0.6)), abs=1e-9)


@pytest.mark.parametrize("discipline", ["priority", "smith"])
def test_priority_classes_wait_as_cobham_says(discipline):
    loads = [0.2, 0.3, 0.25]
    result = sim(LONG | priority_classes(loads, discipline))
    assert delays(result) == pytest.approx(formulas.cobham_delays(loads), rel=0.02)


@pytest.mark.parametrize("discipline", ["trade", "drr", "wf2q", "priority", "smith"])
def test_no_order_of_service_changes_the_mean_wait_of_all_packets(discipline):
    """Kleinrock's conservation law, for packets of one size."""
    loads = [0.2, 0.3, 0.25]
    result = sim({"duration": "150s"} | priority_classes(loads, discipline))
    mean = sum(load * delay for load, delay in zip(loads, delays(result), strict=True)) / sum(loads)
    assert mean == pytest.approx(formulas.md1_delay(sum(loads)), rel=0.03)


@pytest.mark.parametrize("discipline", BUILT_IN)
def test_the_mean_queue_is_the_rate_times_the_delay(discipline):
    """Little's law. Nothing is dropped here: a dropped packet's wait is in no delay."""
    scenario = {"duration": "30s", "warmup": "1s"} | priority_classes([0.2, 0.2, 0.2], discipline)
    result = sim(scenario)
    assert result["link"]["dropped"] == 0
    assert result["link"]["mean_queue"] == pytest.approx(formulas.littles_queue(result), rel=0.001)


@pytest.mark.parametrize(("window", "delay_ms"), [(1, 5), (10, 20), (41, 20), (90, 20), (50, 400)])
def test_a_window_flow_sends_a_window_each_round_trip(window, delay_ms):
    result = sim({"duration": "200s", "warmup": "5s"} | window_on_a_path(window, delay_ms))
    (flow,) = result["flows"]
    round_trip_ms = max(2 * delay_ms + 1, window)  # a full link serves a packet a millisecond
    assert flow["rtt_ms"]["mean"] == pytest.approx(round_trip_ms, rel=0.001)
    assert flow["throughput_bps"] == pytest.approx(window * 12e6 / round_trip_ms, rel=0.005)


@pytest.mark.parametrize(
    ("loss", "delay_ms"), [(0.0005, 10), (0.002, 20), (0.002, 100), (0.01, 50)]
)
def test_aimd_under_random_loss_follows_mathis(loss, delay_ms):
    link = {"rate": "1gbit", "delay": f"{delay_ms}ms", "loss": loss}
    times = {"duration": f"{3 * delay_ms}s", "warmup": f"{delay_ms / 2}s"}
    (flow,) = sim(times | {"link": link, "flow": [{"name": "a", "kind": "aimd", "count": 8}]})[
        "flows"
    ]
    expected = 8 * formulas.mathis_bps(12_000, 2 * delay_ms / 1000, loss)
    assert flow["throughput_bps"] == pytest.approx(expected, rel=0.15)
