import numpy as np
import pytest

from pe_router.economy.packet import Packet, Profile
from pe_router.economy.terms import BYSTANDER
from support.core import BUSINESS, ECONOMY, MS, drain, make_link, sim


@pytest.mark.parametrize(("declared", "used"), [(BYSTANDER, BUSINESS), (ECONOMY, ECONOMY)])
def test_only_an_option_with_no_values_takes_its_classs_and_it_keeps_its_money(declared, used):
    link = make_link(discipline="fifo")
    packet = Packet(terms=declared, profile=Profile(terms=BUSINESS))
    packet.budget, packet.delay = 7, 5 * MS
    link.arrive(packet, 0)
    drain(link)
    assert (packet.max_value, packet.delay_cost) == (used.max_value, used.delay_cost)
    assert (packet.trades, packet.budget, packet.delay) == (True, 7, 6 * MS)


def test_jitter_is_uniform_and_never_reorders():
    link, left = make_link(discipline="fifo", link={"delay": 10 * MS, "jitter": 2 * MS}), []
    for number in range(20_000):
        left += drain(link, number * MS)
        link.arrive(Packet(flow=number % 3), number * MS)
    assert [packet.number for packet, _ in left] == list(range(len(left)))
    quartiles = np.percentile([packet.delay / MS - 1 for packet, _ in left], [0, 25, 50, 75, 100])
    assert quartiles == pytest.approx([8, 9, 10, 11, 12], abs=0.12)


def test_jitter_gives_dense_and_sparse_flows_the_same_delay():
    result = sim(
        {
            "duration": "20s",
            "link": {"rate": "100mbit", "delay": "50ms", "jitter": "20ms"},
            "router": {"discipline": "fifo"},
            "flow": [{"name": "dense", "rate": "50mbit"}, {"name": "sparse", "rate": "200kbit"}],
        }
    )
    for flow in result["flows"]:
        assert flow["delay_ms"]["mean"] == pytest.approx(50, abs=1.5)
        assert flow["delay_ms"]["sd"] == pytest.approx(20 / 3**0.5, rel=0.1)
