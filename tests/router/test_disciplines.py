import random
from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pe_lab.tools import conformance
from pe_router.economy.packet import Packet, Profile
from pe_router.queues import QueueSettings
from pe_router.queues.longest import LongestFlow
from pe_router.queues.registry import BUILT_IN
from support.core import BUSINESS, ECONOMY, MS, drain, make_link


@pytest.mark.parametrize("name", BUILT_IN)
def test_ours_conform(name):
    assert set(conformance.check(name).values()) == {""}


def serve(discipline, arrivals, weights, **queue):
    """Arrivals are (time, flow, size), at one byte a microsecond. Gives {number: finish}."""
    link, left = make_link(discipline=discipline, link={"rate": 8e6}, **queue), []
    for time, flow, size in arrivals:
        left += drain(link, time * 1000)
        link.arrive(Packet(size, flow, profile=Profile(weight=weights[flow])), time * 1000)
    return {packet.number: now // 1000 for packet, now in left + drain(link)}


def fluid(arrivals, weights):
    """Each packet's start and finish under generalised processor sharing, in fractions."""
    queues, coming = [[] for _ in weights], list(enumerate(arrivals))
    now, starts, finishes = Fraction(0), {}, {}
    while coming or any(queues):
        while coming and coming[0][1][0] <= now:
            number, (_, flow, size) = coming.pop(0)
            queues[flow].append([number, Fraction(size)])
        heads = [(queue, weight) for queue, weight in zip(queues, weights, strict=True) if queue]
        total = sum(weight for _, weight in heads)
        steps = [queue[0][1] * total / weight for queue, weight in heads]
        step = min(steps + [arrival[0] - now for _, arrival in coming[:1]])
        for queue, weight in heads:
            starts.setdefault(queue[0][0], now)
            queue[0][1] -= step * weight / total
            if not queue[0][1]:
                finishes[queue.pop(0)[0]] = now + step
        now += step
    return starts, finishes


arrivals = st.lists(
    st.tuples(st.integers(0, 15_000), st.integers(0, 3), st.sampled_from([100, 700, 1500])),
    min_size=5,
    max_size=40,
).map(sorted)


@given(arrivals, st.lists(st.integers(1, 10), min_size=4, max_size=4))
def test_wf2q_is_never_a_packet_behind_nor_ahead_of_the_fluid_server(arrivals, weights):
    starts, finishes = fluid(arrivals, weights)
    served = serve("wf2q", arrivals, weights)
    assert len(served) == len(arrivals)
    for number, finish in served.items():
        assert finish <= finishes[number] + 1500
        assert finish - arrivals[number][2] >= starts[number]


def test_wf2q_interleaves_bennett_and_zhangs_example():
    arrivals = [(0, 0, 1000)] * 11 + [(0, flow, 1000) for flow in range(1, 11)]
    served = serve("wf2q", arrivals, [10] + [1] * 10)
    assert [arrivals[number][1] == 0 for number in served][:18] == [True, False] * 9


def test_the_longest_flow_is_the_one_that_a_walk_would_find():
    longest, lengths, draw = LongestFlow(), {}, random.Random(1)
    for step in range(30_000):
        flow, packets = draw.randrange(6), draw.randrange(6)
        longest.note(flow, packets, weight=flow + 1)
        lengths[flow] = packets / (flow + 1) if packets > 1 else 0
        if step % 150 < 20:  # and in between, outdated entries pile up
            most = max(lengths.values())
            assert lengths.get(longest.beyond(1, weight=2)) == (most if most > 0.5 else None)


def test_drr_shares_bytes_not_packets():
    arrivals = [(0, 0, 1500)] * 30 + [(0, 1, 100)] * 450
    served = serve("drr", arrivals, [1, 1], capacity=500)
    early = [arrivals[number] for number, finish in served.items() if finish <= 30_000]
    assert sum(size for _, flow, size in early if flow == 1) == pytest.approx(15_000, abs=1500)


@pytest.mark.parametrize("name", ["priority", "smith"])
def test_a_costly_packet_goes_first_and_pushes_out_a_cheap_one(name):
    link = make_link(discipline=name, capacity=4)
    for flow, terms in enumerate([ECONOMY] * 4 + [BUSINESS]):
        link.arrive(Packet(flow=flow, terms=terms), 0)
    assert [packet.flow for packet, _ in drain(link)] == [0, 4, 1, 2]


@pytest.mark.parametrize("name", ["codel", "fq_codel"])
def test_codel_signals_at_the_interval_over_the_root_of_the_count(name):
    link = make_link(discipline=name, capacity=1000)
    for _ in range(600):
        link.arrive(Packet(ecn_capable=True), 0)
    marks = [now / MS - 1 for packet, now in drain(link) if packet.congested]
    assert marks[0] == 105
    gaps = [later - earlier for earlier, later in pairwise(marks[:6])]
    assert gaps == pytest.approx([100 / count**0.5 for count in range(1, 6)], abs=1)
    assert link.meter.totals()["dropped"] == 0


@pytest.mark.parametrize("before", BUILT_IN)
def test_changing_the_discipline_loses_no_packet_and_no_money(before):
    link = make_link(discipline=before, capacity=400, trading_periods=3)
    for number in range(400):
        link.arrive(Packet(flow=number % 7, terms=BUSINESS if number % 7 else ECONOMY), 0)
    left = drain(link, 200 * MS)
    dropped = link.meter.totals()["dropped"]
    link.change_discipline(QueueSettings(capacity=400))
    left += drain(link)
    assert len(left) + dropped == 400
    assert sum(packet.budget for packet, _ in left) + link.meter.bank.read()["fees"] == 0
