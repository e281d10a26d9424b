import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pe_router.base.arena import Arena
from pe_router.base.heap import TimeHeap
from pe_router.economy.packet import Packet, Profile
from pe_router.link.capacity import Capacity, Schedule, Trace
from pe_router.meters.histogram import Histogram
from support.core import ECONOMY, MS, drain, make_link


def fill(link, count, now=0, **packet):
    for _ in range(count):
        link.arrive(Packet(terms=ECONOMY, **packet), now)


@pytest.mark.parametrize("discipline", ["fifo", "trade"])
def test_capacity_counts_the_packet_in_service(discipline):
    link = make_link(discipline=discipline, capacity=10)
    fill(link, 15)
    assert [packet.number for packet, _ in drain(link)] == list(range(10))
    assert link.meter.totals() == {"arrived": 15, "dropped": 5, "inside": 0}


def test_the_option_sums_earlier_delay_queueing_service_and_propagation():
    link = make_link(link={"delay": 20 * MS})
    fill(link, 2)
    packet = Packet(terms=ECONOMY, profile=Profile(host_delay=5 * MS))
    packet.delay = 100 * MS
    link.arrive(packet, 0)
    assert drain(link)[-1] == (packet, 28 * MS)
    assert packet.delay == 128 * MS


def test_after_a_stall_no_burst_follows_and_the_delay_shows_it():
    link = make_link(link={"delay": 10 * MS})
    fill(link, 20)
    drain(link, 8 * MS)
    link.stall(link.next_event(), link.next_event() + 2000 * MS)
    left = drain(link)
    assert [now for _, now in left] == [(2011 + n) * MS for n in range(20)]
    assert all(packet.delay == now for packet, now in left)


def test_random_loss_is_near_its_setting():
    link = make_link(link={"loss": 0.1}, capacity=5000, discipline="fifo")
    fill(link, 5000)
    assert len(drain(link)) == pytest.approx(4500, abs=70)


def test_jitter_spreads_the_delay_but_keeps_a_flow_in_order():
    link, profile, left = make_link(link={"delay": 10 * MS, "jitter": 5 * MS}), Profile(), []
    for number in range(300):
        left += drain(link, 2 * number * MS)
        fill(link, 1, 2 * number * MS, profile=profile)
    assert [packet.number for packet, _ in left] == list(range(len(left)))
    spread = [packet.delay for packet, _ in left]
    assert 6 * MS <= min(spread) < 9 * MS < 15 * MS < max(spread) <= 16 * MS


@pytest.mark.parametrize("rate", [100e3, 7e6, 10e9])
def test_service_time_is_exact_to_the_nanosecond(rate):
    assert Capacity(rate).finish(5, 1500) == 5 + round(12e12 / rate)


def test_a_schedule_changes_rate_within_a_packet_and_sits_out_an_outage():
    schedule = Schedule(12e6, [(MS // 2, 0), (10 * MS, 6e6)])
    assert schedule.finish(0, 1500) == 11 * MS
    assert schedule.bytes_between(0, 11 * MS) == 1500


def test_a_trace_shares_spans_loses_and_loops_as_in_mahimahi():
    trace = Trace([1, 1, 4, 10])
    served = [(0, 1000), (1, 400), (1, 1600), (1, 100), (5, 1500), (10, 1500), (11, 3000)]
    ends = [trace.finish(start * MS, size) // MS for start, size in served]
    assert ends == [1, 1, 1, 4, 10, 11, 14]
    assert trace.bytes_between(0, 20 * MS) == 8 * 1500
    assert Trace([1]).ns_per_byte == pytest.approx(8e9 / 12e6)


@given(st.lists(st.integers(0, 20), max_size=100))
def test_the_heap_gives_items_by_time_and_then_in_order_of_arrival(times):
    heap = TimeHeap()
    for item in zip(times, range(len(times)), strict=True):
        heap.push(item[0], item)
    popped = [heap.pop() for _ in times]
    assert popped == sorted(popped)
    assert len(set(popped)) == len(times)


@given(st.lists(st.integers(0, 2**40), min_size=1, max_size=300))
def test_the_histogram_agrees_with_numpy(values):
    histogram = Histogram(Arena())
    for value in values:
        histogram.add(value)
    read = histogram.read()
    assert read["mean"] == pytest.approx(np.mean(values))
    assert read["sd"] == pytest.approx(np.std(values), abs=1e-3)
    assert read["max"] == max(values)
    for percent in (0, 50, 99):
        rank = max(-(-percent * len(values) // 100) - 1, 0)
        assert read["percentiles"][percent] == pytest.approx(sorted(values)[rank], rel=0.004)


def test_the_histogram_tells_times_of_hours_and_months_apart():
    histogram = Histogram(Arena())
    for days in range(1, 101):
        histogram.add(days * 86_400 * 10**9)
    assert [round(ns / 86_400e9, 6) for ns in histogram.read()["percentiles"]] == [
        1,
        *range(1, 101),
    ]
