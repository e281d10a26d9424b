"""Any network, either direction: routes, buffers and the figures of each link."""

import random
from itertools import pairwise, permutations
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pe_lab
from pe_lab.scenario.plan import make_plan
from support.core import assert_balanced, sim
from support.graphs import edge, flow, grid, link_named, network

LINE = [edge("a", "b", 2), edge("b", "c", 3)]
ENDS = {"x": "a", "y": "c"}
VALUE = {"max_value": 500, "delay_cost": "1/ms"}


def path_of(edges, one, other):
    plan = make_plan(pe_lab.from_dict(network(edges, {"x": one, "y": other}, [flow("x", "y")])))
    return [one, *(plan.links[link].target for link in plan.paths[0].there)]


@settings(max_examples=40)
@given(st.lists(st.integers(0, 4), min_size=20, max_size=20), st.randoms())
def test_a_route_has_the_least_delay_then_the_fewest_links_in_any_order_of_edges(delays, draw):
    names = "abcde"
    delay = dict(zip(permutations(names, 2), delays, strict=True))
    edges = [
        edge(one, other, delay[one, other], back={"delay": f"{delay[other, one]}ms"})
        for one, other in delay
        if one < other
    ]
    ways = [["a", *via, "e"] for stops in range(4) for via in permutations("bcd", stops)]
    best = min(ways, key=lambda way: (sum(map(delay.get, pairwise(way))), len(way), way))
    draw.shuffle(edges)
    assert path_of(edges, "a", "e") == best


def test_a_lone_packets_times_are_the_sums_of_each_way():
    edges = [edge("a", "b", 2, back={"rate": "512kbit"}), edge("b", "c", 3, rate="6mbit")]
    scenario = network(edges, ENDS, [flow("x", "y")])
    scenario["host"][0]["delay"] = "10ms"
    result = sim(scenario)
    (lone,) = result["flows"]
    assert lone["path"] == ["a>b", "b>c"]
    assert lone["base_rtt_ms"] == 2 * (10 + 2 + 3)
    assert lone["delay_ms"]["mean"] == 10 + (1 + 2) + (2 + 3)
    # The acknowledgement's 64 bytes take 1 ms at 512 kbit/s.
    assert lone["rtt_ms"]["mean"] == pytest.approx(18 + 15 + 1 + 64 * 8 / 6000)
    assert [f["delay_ms"] for f in link_named(result, "b>c")["flows"]] == [5]
    assert [(f["back"], f["delay_ms"]) for f in link_named(result, "b>a")["flows"]] == [(True, 13)]


def test_the_shorthand_is_the_same_as_its_graph():
    flows = [VALUE | {"name": "a", "window": 30}, VALUE | {"name": "b", "rate": "2mbit"}]
    flows[1] |= {"max_value": 9000, "delay_cost": "50/ms"}
    back = {"rate": "1mbit", "discipline": "fifo"}
    common = {"duration": "3s", "link": {"rate": "8mbit", "delay": "4ms"}}
    short = sim(common | {"reverse": back, "flow": flows})
    graph = {"edge": [{"between": ["l", "r"], "back": back}]}
    graph |= {"host": [{"name": "x", "router": "l"}, {"name": "y", "router": "r"}]}
    long = sim(common | graph | {"flow": [f | {"from": "x", "to": "y"} for f in flows]})
    assert short["trades"] == long["trades"] > 100
    for key in ("delay_ms", "money", "throughput_bps"):
        assert [f[key] for f in short["flows"]] == [f[key] for f in long["flows"]]


def test_each_link_has_its_own_queue_and_market():
    edges = [edge("a", "b", rate="12mbit"), edge("b", "c", rate="6mbit", discipline="trade")]
    dear = {"rate": "600kbit", "max_value": 9000, "delay_cost": "90/ms"}
    flows = [flow("x", "y", window=40, **VALUE), flow("x", "y", **dear) | {"name": "dear"}]
    result = sim(network(edges, ENDS, flows))
    assert_balanced(result)
    first, second = link_named(result, "a>b"), link_named(result, "b>c")
    assert (first["trades"], second["trades"]) == (0, result["trades"])
    bulk, dear = second["flows"]
    assert dear["queueing_ms"] < bulk["queueing_ms"] / 3
    for index, whole in enumerate(result["flows"]):
        parts = [link["flows"][index]["delay_ms"] for link in (first, second)]
        assert sum(parts) == pytest.approx(whole["delay_ms"]["mean"])
    assert result["payments"][1][0] == pytest.approx(-result["flows"][1]["money"], rel=0.05)


def test_a_download_crosses_the_way_back_and_is_warned_of_if_nothing_limits_it():
    download = {"name": "down", "to": "left1", "window": 50}
    scenario = {"duration": "3s", "warmup": "1s", "link": {"delay": "5ms"}, "flow": [download]}
    (down,) = sim(scenario, {"reverse.rate": "3mbit"})["flows"]
    assert (down["from"], down["path"], down["throughput_bps"]) == ("right1", ["reverse"], 3e6)
    assert any("Give [reverse] a rate" in warning for warning in sim(scenario)["warnings"])


def test_hosts_on_one_router_have_their_own_delays_between_them():
    delays = [{"name": "left1", "delay": "3ms"}, {"name": "left2", "delay": "4ms"}]
    (near,) = sim({"host": delays, "flow": [flow("left1", "left2", window=7)]})["flows"]
    assert (near["delay_ms"]["mean"], near["rtt_ms"]["mean"]) == (7, 14)


def test_a_seller_counts_the_propagation_ahead_and_so_keeps_its_deadline():
    sellers = VALUE | {"name": "sellers", "count": 95, "deadline": "130ms"}
    buyers = {"name": "buyers", "count": 5, "max_value": 1000, "delay_cost": "4/ms"}
    chain = {"duration": "4s", "warmup": "1s", "hop": [{"rate": "10gbit", "delay": "10ms"}]}
    fifo, trade = (
        sim(chain | {"flow": [buyers, sellers]}, {"router.discipline": name})
        for name in ("fifo", "trade")
    )
    assert trade["flows"][1]["delay_ms"]["max"] < 130.01
    assert trade["wealth_rate"] > fifo["wealth_rate"]


@pytest.mark.parametrize("size", [300, 1500])
@pytest.mark.parametrize("buffer", ["60kB", "60000 bytes", "40ms", "40 rounds", "2bdp", "2 BDP"])
def test_a_buffer_in_bytes_time_or_bdps_holds_that_much_of_any_packets(buffer, size):
    flood = {"name": "flood", "rate": "30mbit", "size": size}
    scenario = {"duration": "1s", "warmup": "0.5s", "link": {"delay": "10ms"}, "flow": [flood]}
    result = sim(scenario, {"router.capacity": buffer})
    assert link_named(result, "link")["buffer_packets"] == 40
    assert result["link"]["mean_queue"] == pytest.approx(60_000 / size, abs=0.5)
    assert 49 < result["flows"][0]["delay_ms"]["max"] <= 50


@pytest.mark.parametrize("discipline", ["fifo", "trade", "priority", "drr", "wf2q", "fq_codel"])
def test_no_discipline_holds_more_bytes_than_its_buffer(discipline):
    flows = [{"name": str(n), "rate": "9mbit", "size": n, "priority": n} for n in (100, 1500)]
    router = {"discipline": discipline, "capacity": "30kB"}
    scenario = pe_lab.from_dict({"duration": "0.5s", "router": router, "flow": flows})
    assert_balanced(pe_lab.simulate(scenario, "out", log=True))
    rows = [line.split(",") for line in Path("out/packets.csv").read_text().split()[1:]]
    changes = [(float(r[4]), -int(r[2])) for r in rows] + [(float(r[3]), int(r[2])) for r in rows]
    held, most = 0, 0
    for _, change in sorted(changes):
        held += change
        most = max(most, held)
    assert 28_000 < most <= 30_000


def test_a_bdp_is_of_the_longest_round_trip_across_the_link():
    scenario = network(LINE, ENDS | {"z": "b"}, [flow("x", "y"), flow("x", "z")])
    scenario["edge"] = [*LINE, edge("c", "d", 100)]
    links = sim(scenario, {"router.capacity": "1bdp"})["links"]
    assert [link["buffer_packets"] for link in links[:3]] == [10, 10, 200]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"edge": [edge("a", "b"), edge("c", "d")]}, 'host "y" cannot be reached from "x"'),
        ({"edge": [*LINE, edge("b", "b")]}, 'edge.3.between: this joins "b" to itself'),
        ({"edge": [*LINE, edge("b", "a")]}, 'edge 1 already joins "b" and "a"'),
        ({"edge": [*LINE, {"between": ["a"]}]}, "edge.3.between"),
        ({"edge": [edge("a", "cc")]}, 'host.y.router: no edge has a router "c"; did you mean "cc"'),
        ({"edge": [edge("a", "c", back={"rat": 1})]}, 'edge.1.back.rat: .*did you mean "rate"'),
        ({"flow": [flow("x", "c")]}, '"c" is not a host'),
        ({"flow": [flow("x", "x")]}, 'starts at "x" too'),
        ({"flow": [{"name": "f"}]}, "needs both `from` and `to`"),
        ({"hop": [{}]}, r"hop: .*add an \[\[edge\]\]"),
        ({"router": {"capacity": "150kb"}}, 'bits or bytes: for bytes, write "150kB"'),
        ({"router": {"capacity": "1us"}}, 'router.capacity: on "a>b", 1us is 2 bytes'),
        ({"edge": [edge("a", "c", 0, capacity="1bdp")]}, "edge.1.capacity: .*its BDP is 0"),
        ({"host": [{"name": n, "router": "a"} for n in "xy"]}, "nothing would limit this flow"),
    ],
)
def test_a_malformed_network_is_refused_by_name(changes, message):
    with pytest.raises(pe_lab.BadInput, match=message):
        pe_lab.from_dict(network(LINE, ENDS, [flow("x", "y")]) | changes)


def test_an_edge_is_set_by_its_number_or_its_routers():
    changes = {"edge.a-b.back.rate": "1mbit", "edge.2.discipline": "drr"}
    edges = pe_lab.from_dict(network(LINE, ENDS, []), changes).to_dict()["edge"]
    assert (edges[0]["back"], edges[1]["discipline"]) == ({"rate": "1mbit"}, "drr")


def test_a_flow_across_a_large_grid_meets_only_its_own_links():
    edges = grid(10, 10)
    random.Random(1).shuffle(edges)
    result = sim(network(edges, {"x": "r0-0", "y": "r9-9"}, [flow("x", "y", window=5)]))
    assert_balanced(result)
    assert result["flows"][0]["delay_ms"]["p50"] == 18 * 2
    assert sum(bool(link["flows"]) for link in result["links"]) == 2 * 18


@pytest.mark.parametrize(("sizes", "expected"), [((9000, 9000), 9000), ((9000, 4000), 4000)])
def test_a_flows_packets_are_as_large_as_its_way_allows(sizes, expected):
    edges = [edge("a", "b", packet_size=sizes[0]), edge("b", "c", packet_size=sizes[1])]
    (one,) = sim(network(edges, {"x": "a", "y": "c"}, [flow("x", "y")]))["flows"]
    assert one["delay_ms"]["mean"] == pytest.approx(2 + 2 * 8 * expected / 12e3)


def test_a_link_that_nothing_crosses_needs_no_delay_for_its_bdp():
    edges = [edge("a", "b", 10), edge("b", "c", 0)]
    data = network(edges, {"x": "a", "y": "b"}, [flow("x", "y")])
    assert link_named(sim(data, {"router.capacity": "1bdp"}), "a>b")["buffer_packets"] == 20
