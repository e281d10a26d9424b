"""Whom a full queue loses, and the order of a long one."""

from random import Random

import pytest

from pe_router.economy.packet import Packet, Profile
from pe_router.economy.terms import Terms
from support.core import MS, drain, make_link

CHEAP, DEAR = Terms(10**6, 10), Terms(10**6, 10**6)


@pytest.mark.parametrize("discipline", ["priority", "smith", "drr", "wf2q"])
@pytest.mark.parametrize(("small", "fits"), [(4, False), (20, True)])
def test_packets_are_evicted_only_if_the_arrival_then_fits(discipline, small, fits):
    link = make_link(discipline=discipline, byte_limit=3000 + 100 * small)
    for size, flow, terms in [(1500, 0, DEAR)] * 2 + [(100, 1, CHEAP)] * small + [(1500, 2, DEAR)]:
        link.arrive(Packet(size, flow, terms, Profile(weight=1)), 0)
    flows = [packet.flow for packet, _ in drain(link)]
    assert (flows.count(1), flows.count(2)) == ((small - 15, 1) if fits else (small, 0))


@pytest.mark.parametrize("discipline", ["priority", "smith", "drr", "wf2q"])
def test_no_arrival_is_dropped_after_others_have_made_way_for_it(discipline):
    random, evictions = Random(1), 0
    link = make_link(discipline=discipline, byte_limit=9000, capacity=500)
    for number in range(1500):
        drain(link, number * MS // 4)
        flow, before = random.randrange(5), link.backlog
        packet = Packet(random.choice([60, 200, 1500]), flow, Terms(10**6, 1 + flow))
        link.arrive(packet, number * MS // 4)
        assert packet.queued or link.backlog == (before or 1)
        evictions += packet.queued and link.backlog < before
    assert evictions > 10


def test_a_long_priority_queue_keeps_the_highest_in_order():
    random, link = Random(1), make_link(discipline="priority", capacity=1001)
    packets = [Packet(profile=Profile(priority=random.randrange(40))) for _ in range(3000)]
    for packet in packets:
        link.arrive(packet, 0)
    best = sorted(packets[1:], key=lambda packet: -packet.priority)[:1000]
    assert [packet for packet, _ in drain(link)] == [packets[0], *best]


def test_a_market_that_grows_as_it_is_served_keeps_each_place_and_its_finish():
    link, left = make_link(discipline="trade", capacity=1000, keep_flow_order=False), []
    for number in range(300):
        left += drain(link, number * MS // 3)
        link.arrive(Packet(flow=number, terms=CHEAP), number * MS // 3)
    projected = {each.number: delay for each, delay in link.discipline.market.places(1000)}
    left += drain(link)
    assert [packet.number for packet, _ in left] == list(range(300))
    assert len(projected) > 128
    assert projected == {p.number: p.delay for p, _ in left if p.number in projected}
