"""That the logs show the settings which were asked for, where no single figure would tell."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import pe_lab
from reading.logs import Logs

URGENT = {"name": "urgent", "count": 3, "max_value": 1000, "delay_cost": "6/ms", "pricing": "rate"}
PATIENT = {"name": "patient", "window": 30, "max_value": 900, "delay_cost": "1/ms"}
PATIENT |= {"pricing": "rate"}


def logs_of(data):
    pe_lab.simulate(pe_lab.from_dict(data), "out", log=True)
    return Logs(Path("out"))


@pytest.mark.parametrize("rates", [(1, 4, 2), (4, 1, 2), (4, 2, 1)])
def test_a_workloads_load_is_a_share_of_the_slowest_link_on_its_way(rates):
    first, *later = ({"rate": f"{rate}mbit"} for rate in rates)
    web = {"name": "web", "kind": "aimd", "bytes": 936, "load": "40%"}
    hosts = logs_of({"duration": "20s", "link": first, "hop": later, "flow": [web]}).hosts
    expected = 0.4 * 1e6 * 20 / (8 * 1000)
    assert np.sum(hosts.event == "transfer") == approx(expected, abs=4 * expected**0.5)


def prices_a_millisecond(trades, link, packet_ms):
    """What each seller got for each millisecond that it lost."""
    own = trades[trades.link == link]
    assert len(own) > 20
    return own.price / ((own.back - own.front) * packet_ms)


POSTED = {"price_rule": "posted", "posted_price": "2/ms"}


def test_a_hop_has_its_own_parameters_and_the_routers_for_the_rest():
    hops = [{"rate": "6mbit", "posted_price": "3/ms"}, {"rate": "3mbit"}]
    data = {"duration": "1s", "router": POSTED, "hop": hops}
    trades = logs_of(data | {"flow": [URGENT | {"window": 8}, PATIENT]}).trades
    assert prices_a_millisecond(trades, "link 1", 1) == approx(2)
    assert prices_a_millisecond(trades, "link 2", 2) == approx(3)
    assert prices_a_millisecond(trades, "link 3", 4) == approx(2)


def test_an_edges_way_back_has_its_own_parameters_before_the_edges_and_the_routers():
    edge = {"between": ["a", "b"], "posted_price": "3/ms", "back": {"posted_price": "4/ms"}}
    hosts = [{"name": f"on-{router}", "router": router} for router in "ab"]
    for ends, link, price in ((("on-a", "on-b"), "a>b", 3), (("on-b", "on-a"), "b>a", 4)):
        flows = [flow | {"from": ends[0], "to": ends[1]} for flow in (URGENT, PATIENT)]
        data = {"duration": "0.3s", "router": POSTED, "edge": [edge], "host": hosts, "flow": flows}
        pe_lab.simulate(pe_lab.from_dict(data), str(price), log=True)
        assert prices_a_millisecond(Logs(Path(str(price))).trades, link, 1) == approx(price)
