"""A link's rate log, delay steps, bursty loss and reordering, each against its arithmetic."""

from itertools import groupby, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pe_router.economy.packet import Packet
from pe_router.link.capacity import RateLog, Schedule
from support.core import MS, drain, make_link

FALLING = {"delay_steps": [(0, 30 * MS), (10 * MS, 5 * MS)], "delay_lap": 100 * MS}


def crossing(count, **link):
    """Send a packet each millisecond, which is its service. Gives those that leave, and when."""
    link, left = make_link(discipline="fifo", link=link), []
    for number in range(count):
        left += drain(link, number * MS)
        link.arrive(Packet(), number * MS)
    return [(packet.number, time) for packet, time in left + drain(link)]


@given(
    rates=st.lists(st.sampled_from([0, 0, 1.1e6, 7.3e6, 9.7e9]), min_size=1, max_size=5),
    packets=st.lists(st.tuples(st.integers(0, 9 * MS), st.integers(40, 1500)), max_size=12),
)
def test_a_log_serves_as_its_laps_written_out_would(rates, packets):
    rates = [*rates, 3.1e6, rates[0]]
    steps = [(step * MS, rates[step % len(rates)]) for step in range(1, 600)]
    log = RateLog(rates[0], steps[: len(rates) - 1], len(rates) * MS)
    written_out, now = Schedule(1.0, [(0, rates[0]), *steps]), 0
    for pause, size in packets:
        start, now = now + pause, log.finish(now + pause, size)
        assert now == pytest.approx(written_out.finish(start, size), abs=1)
        assert log.bytes_between(0, now) == pytest.approx(written_out.bytes_between(0, now))


def test_a_packet_that_just_fills_a_lap_does_not_wait_out_its_closing_outage():
    log = RateLog(0, [(MS, 12e6), (2 * MS, 0)], 50 * MS)
    assert [log.finish(0, 1500), log.finish(2 * MS, 1500)] == [2 * MS, 52 * MS]


def test_when_the_delay_falls_packets_wait_for_those_ahead():
    left = crossing(120, **FALLING)
    assert [number for number, _ in left] == list(range(120))
    times = [left[number][1] / MS for number in (0, 8, 9, 33, 34, 98, 99)]
    assert times == [31, 39, 39, 39, 40, 104, 130]


def test_with_reorder_each_packet_takes_the_delay_of_its_moment():
    times = dict(crossing(20, **FALLING, reorder=True))
    assert (times[8], times[9]) == (39 * MS, 15 * MS)


def test_jitter_that_reorders_is_uniform_and_independent():
    times = dict(crossing(20_000, delay=10 * MS, jitter=2 * MS, reorder=True))
    delays = [time / MS - number - 1 for number, time in times.items()]
    assert np.percentile(delays, [0, 25, 50, 75, 100]) == pytest.approx(
        [8, 9, 10, 11, 12], abs=0.05
    )
    swapped = np.mean([times[number + 1] < times[number] for number in range(19_999)])
    assert swapped == pytest.approx((1 - 1 / 4) ** 2 / 2, abs=0.01)  # 1 ms apart, in a range of 4


@pytest.mark.parametrize(("rate", "burst"), [(0.1, 4), (0.3, 1), (0.6, 2.5)])
def test_bursty_loss_has_gilberts_mean_and_geometric_runs(rate, burst):
    count = 60_000
    arrived = {number for number, _ in crossing(count, loss=rate, loss_burst=burst)}
    lost = [number not in arrived for number in range(count)]
    runs = np.array([len(list(run)) for is_lost, run in groupby(lost) if is_lost])
    assert np.mean(lost) == pytest.approx(rate, abs=0.01)
    assert runs.mean() == pytest.approx(burst, rel=0.07)
    assert np.mean(runs == 1) == pytest.approx(1 / burst, abs=0.035)
    after_delivery = np.mean([now for before, now in pairwise(lost) if not before])
    assert after_delivery == pytest.approx(rate / (1 - rate) / burst, rel=0.08)
