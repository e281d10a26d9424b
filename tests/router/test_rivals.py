"""Each rival does what its specification, or Linux, says."""

from collections import Counter

import pytest

from pe_router.economy.packet import Packet, Profile
from pe_router.queues import QueueSettings
from pe_router.queues.fq_codel import QUEUES, FqCodel, classify
from support.core import MS, delays, drain, make_link, sim

fair_queues = pytest.mark.parametrize("discipline", ["drr", "wf2q"])


@fair_queues
@pytest.mark.parametrize(("rate", "cost"), [(12e6, 1e-6), (12e6, 1), (12e6, 1e12), (10e9, 1000)])
def test_shares_follow_the_costs_at_any_scale_of_money_and_any_rate(discipline, rate, cost):
    flows = [
        {"name": name, "window": 40, "max_value": 1, "delay_cost": f"{times * cost:f}/s"}
        for name, times in (("a", 4), ("b", 1))
    ]
    result = sim(
        {"duration": "2000rounds", "warmup": "500rounds", "link": {"rate": f"{rate:.0f}bit"}}
        | {"router": {"discipline": discipline}, "flow": flows}
    )
    shares = [flow["throughput_bps"] / rate for flow in result["flows"]]
    assert shares == pytest.approx([0.8, 0.2], abs=0.005)


@fair_queues
def test_scaling_all_money_changes_no_delay_even_beside_a_flow_with_no_values(discipline):
    def run(scale):
        flows = [
            {"name": "plain", "window": 20},
            {"name": "bulk", "window": 30, "start": "50ms", "delay_cost": f"{scale}/ms"},
            {"name": "voice", "rate": "1mbit", "size": 200, "delay_cost": f"{7 * scale}/ms"},
        ]
        flows[1]["max_value"] = flows[2]["max_value"] = 500 * scale
        return sim({"duration": "2s", "router": {"discipline": discipline}, "flow": flows})

    plain, bulk, _ = run(1)["flows"]
    assert plain["throughput_bps"] == pytest.approx(bulk["throughput_bps"], rel=0.06)
    for scale in (0.001, 0.1, 1000):
        assert delays(run(scale)) == pytest.approx(delays(run(1)), rel=0.002)


@fair_queues
def test_weights_that_are_far_apart_are_served_in_their_order_without_idle_turns(discipline):
    link = make_link(discipline=discipline)
    for flow, weight in enumerate([1e-20, 1e20]):
        for _ in range(30):
            link.arrive(Packet(flow=flow, profile=Profile(weight=weight)), 0)
    order = [packet.flow for packet, _ in drain(link)]
    assert order[2:31] == [1] * 29
    assert len(order) == 60


def test_flows_collide_in_fq_codels_hash_as_birthdays_do():
    def collisions(seed):
        flows = [session << 16 | member for session in (0, 1) for member in range(20)]
        queues = Counter(classify(flow, seed) for flow in flows)
        return sum(count * (count - 1) // 2 for count in queues.values())

    found = [collisions(seed) for seed in range(1000)]
    mean = 40 * 39 / 2 / QUEUES
    assert sum(found) / 1000 == pytest.approx(mean, rel=0.1)
    assert found.count(0) / 1000 == pytest.approx(2.718**-mean, abs=0.05)
    assert max(found) <= 7


@pytest.mark.parametrize(("capacity", "lost"), [(22, 10), (500, 64)])
def test_a_full_fq_codel_drops_half_of_the_fattest_queue_from_its_head(capacity, lost):
    link = make_link(discipline="fq_codel", capacity=capacity, target=10_000 * MS)
    for flow in [1, 2] + [1] * (capacity - 2) + [2]:
        link.arrive(Packet(flow=flow), 0)
    left = {packet.number for packet, _ in drain(link)}
    assert set(range(capacity + 1)) - left == set(range(2, 2 + lost))


def test_fq_codel_holds_the_mtu_against_all_queues_together():
    link = make_link(discipline="fq_codel", capacity=1000)
    flows = range(20)  # each has only one packet waiting, which waits for 20 ms
    assert len({classify(flow, 1) for flow in flows}) == len(flows)
    for flow in flows:
        link.arrive(Packet(flow=flow, ecn_capable=True), 0)
    marked = 0
    for now in range(MS, 300 * MS, MS):
        for packet, _ in drain(link, now):
            marked += packet.congested
            link.arrive(Packet(flow=packet.flow, ecn_capable=True), now)
    assert marked >= len(flows)


def test_a_flow_is_new_again_to_fq_codel_once_the_link_has_been_idle():
    queue, first = FqCodel(QueueSettings()), Packet(flow=1)
    queue.enqueue(first, 0)
    queue.served(queue.dequeue(0), MS)
    for flow in (1, 2):
        queue.enqueue(Packet(flow=flow), 9 * MS)
    assert queue.dequeue(9 * MS).flow == 1
