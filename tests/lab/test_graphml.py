"""GraphML as the Internet Topology Zoo writes it."""

import math
from itertools import combinations
from pathlib import Path

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pe_lab
from pe_lab.scenario.plan import make_plan
from support.cases import assert_said
from support.graphs import flow, hosts, link_named

ZOO = """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key attr.name="LinkSpeedRaw" attr.type="double" for="edge" id="d3" />
  <key attr.name="label" attr.type="string" for="node" id="d0" />
  <key attr.name="Latitude" attr.type="double" for="node" id="d1" />
  <key attr.name="Longitude" attr.type="double" for="node" id="d2" />
  <graph edgedefault="undirected">
    <node id="0"><data key="d0">London</data>
      <data key="d1">51.5074</data><data key="d2">-0.1278</data></node>
    <node id="1"><data key="d0">São Paulo</data>
      <data key="d1">-23.5505</data><data key="d2">-46.6333</data></node>
    <node id="2"><data key="d0">None</data></node>
    <node id="3"><data key="d0">None</data></node>
    <edge source="0" target="1"><data key="d3">10000000.0</data></edge>
    <edge source="1" target="0"><data key="d3">10000000.0</data></edge>
    <edge source="1" target="2"><data key="d3">40000000000.0</data></edge>
    <edge source="2" target="3" />
  </graph>
</graphml>
"""
OVER_THE_ZOO = """graph = "net.graphml"
duration = "1s"
[[edge]]
between = ["None 3", "none-2"]
rate = "3mbit"
[[host]]
name = "x"
router = "London"
[[host]]
name = "y"
router = "none-3"
[[flow]]
name = "f"
from = "x"
to = "y"
"""


def test_graphml_gives_names_rates_and_delays_and_a_result_needs_no_file():
    Path("in").mkdir()
    Path("in/net.graphml").write_text(ZOO, encoding="utf-8")
    Path("in/s.toml").write_text(OVER_THE_ZOO)
    result = pe_lab.simulate(pe_lab.load("in/s.toml"), "out")
    assert "1 of 3 edges have no speed" in str(result["warnings"])
    assert result["flows"][0]["path"] == ["london>sao-paulo", "sao-paulo>none-2", "none-2>none-3"]
    links = [link_named(result, name) for name in result["flows"][0]["path"]]
    assert [link["capacity_bps"] for link in links] == pytest.approx([20e6, 10e9, 3e6])
    assert links[0]["propagation_ms"] == pytest.approx(9500 / 200, rel=0.005)  # 9,500 km apart
    Path("in/net.graphml").unlink()
    assert pe_lab.simulate(pe_lab.load("out/result.json")) == result


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</graphml>", "", "net.graphml is not GraphML"),
        ("51.5074", "north", "net.graphml is malformed"),
        ("51.5074", "nan", 'the Latitude of "London"'),
        ("51.5074", "200", 'the Latitude of "London"'),
        ('key="d3">4', 'key="d3">-4', "the LinkSpeedRaw cannot be -4"),
        ('key="d3">4', 'key="d9">4', "net.graphml is malformed.*d9"),
    ],
)
def test_malformed_graphml_is_refused_by_name(old, new, message):
    Path("net.graphml").write_text(ZOO.replace(old, new), encoding="utf-8")
    Path("s.toml").write_text(OVER_THE_ZOO)
    with pytest.raises(pe_lab.BadInput, match=f"s.toml:1: graph: .*{message}"):
        pe_lab.load("s.toml")


def over(graph, *changes, scenario=OVER_THE_ZOO):
    Path("net.graphml").write_text(graph, encoding="utf-8")
    Path("s.toml").write_text(scenario)
    return pe_lab.load("s.toml", *changes)


def mbit(scenario, *names):
    result = pe_lab.simulate(scenario)
    return [round(link_named(result, name)["capacity_bps"] / 1e6, 3) for name in names]


def test_another_graph_replaces_the_first_and_keeps_the_scenarios_own_keys():
    first = over(ZOO)
    Path("slow.graphml").write_text(ZOO.replace("10000000.0", "500000.0"), encoding="utf-8")
    second = pe_lab.vary(first, {"graph": "slow.graphml"})
    assert mbit(second, "london>sao-paulo", "none-2>none-3") == [1, 3]
    assert second == pe_lab.load("s.toml", {"graph": "slow.graphml"})
    assert pe_lab.vary(second, {"graph": "net.graphml"}) == first
    rows = pe_lab.sweep(first, {"graph": ["net.graphml", "slow.graphml"]}, jobs=1).rows
    assert [row["round_ms"] for row in rows] == pytest.approx([0.6, 12])


def test_changing_an_edge_moves_neither_the_round_nor_the_line_of_a_fault():
    assert pe_lab.simulate(over(ZOO))["round_s"] == pytest.approx(12e3 / 20e6)
    with pytest.raises(pe_lab.BadInput, match=r"s\.toml:5: edge"):
        over(ZOO, scenario=OVER_THE_ZOO.replace("3mbit", "fast"))


def test_a_directed_file_gives_each_way_its_own_speed():
    directed = ZOO.replace("undirected", "directed").replace("10000000.0", "2000000.0", 1)
    ways = "london>sao-paulo", "sao-paulo>london"
    assert mbit(over(directed), *ways) == [2, 10]
    turned = '[[edge]]\nbetween = ["sao-paulo", "london"]\nloss = 0.01\n'
    assert mbit(over(directed, scenario=OVER_THE_ZOO + turned), *ways) == [2, 10]


def test_a_keys_default_is_the_speed_of_edges_that_give_none():
    graph = ZOO.replace('id="d3" />', 'id="d3"><default>7000000</default></key>')
    own = OVER_THE_ZOO.replace('rate = "3mbit"', "loss = 0.01")
    assert mbit(over(graph, scenario=own), "none-2>none-3") == [7]


def test_an_edge_to_a_mistyped_router_is_warned_of():
    result = pe_lab.simulate(over(ZOO, scenario=OVER_THE_ZOO.replace("None 3", "None 33")))
    assert 'edge.none-33-none-2 has no effect: the graph has no router "none-33"' in str(
        result["warnings"]
    )


def test_settings_made_on_one_graph_are_made_again_on_the_next():
    Path("other.graphml").write_text(
        ZOO.replace('source="1" target="2"', 'source="0" target="2"'), encoding="utf-8"
    )
    every = {"edge.*.delay": "10ms"}
    changed = pe_lab.vary(over(ZOO, every), {"graph": "other.graphml"})
    assert changed == pe_lab.load("s.toml", every | {"graph": "other.graphml"})
    assert pe_lab.simulate(changed)["flows"][0]["base_rtt_ms"] == 40


def test_an_own_key_outlasts_a_graph_that_happened_to_agree_with_it():
    pinned = OVER_THE_ZOO + '[[edge]]\nbetween = ["london", "sao-paulo"]\nrate = "20mbit"\n'
    Path("slow.graphml").write_text(ZOO.replace("10000000.0", "500000.0"), encoding="utf-8")
    changed = pe_lab.vary(over(ZOO, scenario=pinned), {"graph": "slow.graphml"})
    assert mbit(changed, "london>sao-paulo") == [20]


MS_A_DEGREE = 6371 * math.pi / 180 / 200
TRIANGLE = {"west": (0, 0), "east": (0, 36), "north": (30, 18)}
ROUND_ABOUT = ["west north", "north east"]


def map_of(nodes, edges, way="undirected"):
    """Nodes are labels with their places. An edge is "from to", then any status and speed."""
    keys = {"label": "node", "Latitude": "node", "Longitude": "node"}
    keys |= {"LinkStatus": "edge", "LinkSpeedRaw": "edge"}

    def data(values, skip=0):
        pairs = zip([*keys][skip:], values, strict=False)
        return "".join(f'<data key="{key}">{value}</data>' for key, value in pairs)

    parts = [
        f'<key id="{k}" attr.name="{k}" attr.type="string" for="{v}"/>' for k, v in keys.items()
    ]
    parts += [f'<graph edgedefault="{way}">']
    parts += [f'<node id="{name}">{data([name, *at])}</node>' for name, at in nodes.items()]
    for one, other, *more in map(str.split, edges):
        more += ["Current", "1e8"][len(more) :]
        parts += [f'<edge source="{one}" target="{other}">{data(more, 3)}</edge>']
    space = "http://graphml.graphdrawing.org/xmlns"
    return f'<graphml xmlns="{space}">{"".join(parts)}</graph></graphml>'


def across(text, changes=None):
    """The figures of a flow from west to east, and the warnings. A stored copy gives the same."""
    Path("m").write_text(text)
    data = {"graph": "m", "duration": "2s", "router": {"discipline": "fifo"}}
    data |= {"host": hosts(x="west", y="east"), "flow": [flow("x", "y", name="f", rate="50kbit")]}
    result = pe_lab.simulate(pe_lab.from_dict(data, changes))
    assert pe_lab.simulate(pe_lab.load(result)) == result
    return result["flows"][0], result["warnings"]


def test_a_junction_lies_among_its_neighbours_and_a_flow_through_it_is_told_of_the_guess():
    text = map_of({"west": (0, 0), "east": (0, 36), "j": (), "k": ()}, ["west j", "j k", "k east"])
    figures, said = across(text)
    assert figures["base_rtt_ms"] == pytest.approx(2 * 36 * MS_A_DEGREE, abs=0.005)
    delays = [float(edge.delay[:-2]) for edge in pe_lab.from_dict({"graph": "m"}).edge]
    assert delays == pytest.approx([12 * MS_A_DEGREE] * 3, abs=0.002)
    guess = 'Flow "f" crosses "west>j", "j>k" and "k>east", where the delay is a guess…'
    assert_said(said, ["In m, 3 of 3 edges end at a junction…", guess])
    assert len(across(text, {"edge.*.delay": "9ms"})[1]) == 1


@settings(max_examples=30)
@given(
    st.lists(st.tuples(st.integers(-90, 90), st.integers(-180, 180)), min_size=2, max_size=4),
    st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), min_size=6, max_size=14),
)
def test_no_route_between_two_places_beats_light(places, pairs):
    assume(any(one != other for one, other in pairs))
    nodes = {f"n{n}": places[n] if n < len(places) else () for n in range(8)}
    Path("m").write_text(map_of(nodes, [f"n{one} n{other}" for one, other in pairs]))
    network = make_plan(pe_lab.from_dict({"graph": "m"})).network
    for one, other in combinations(network.routers, 2):
        if nodes[one] and nodes[other] and (way := network.between(one, other)):
            north_1, east_1, north_2, east_2 = map(math.radians, nodes[one] + nodes[other])
            cosine = math.sin(north_1) * math.sin(north_2)
            cosine += math.cos(north_1) * math.cos(north_2) * math.cos(east_2 - east_1)
            light = math.degrees(math.acos(max(min(cosine, 1), -1))) * MS_A_DEGREE
            assert network.delay_between(one, other) / 1e6 >= light - 0.001 * len(way)


@pytest.mark.parametrize("degrees", range(33, 39))
def test_a_junction_beside_a_direct_edge_does_not_shorten_the_route(degrees):
    nodes = {"west": (0, 0), "east": (0, degrees), "j": ()}
    Path("m").write_text(map_of(nodes, ["west east", "west j", "j east"]))
    network = make_plan(pe_lab.from_dict({"graph": "m"})).network
    assert [network.links[link].name for link in network.between("west", "east")] == ["west>east"]


def test_a_flow_is_told_of_a_rate_or_a_delay_that_nobody_gave():
    text = map_of({"west": (0, 0), "east": ()}, ["west east Current 0"])
    guesses = [
        'Flow "f" crosses "west>east", where the delay is a guess… default of 0ms…',
        'Flow "f" crosses "west>east", where the rate is a guess… default of 12mbit…',
    ]
    assert_said(across(text)[1][2:], guesses)
    assert across(text, {"link.delay": "0ms", "edge.1.rate": "3mbit"})[1][2:] == []


def test_routes_avoid_a_planned_edge_unless_it_is_asked_for_or_is_the_only_way():
    text = map_of(TRIANGLE, ["west east Planned", *ROUND_ABOUT])
    figures, said = across(text)
    assert figures["path"] == ["west>north", "north>east"]
    assert said == ["In m, 1 of 3 edges are not built, so routes avoid them by default."]
    figures, again = across(text, {"edge.west-east.avoid": False})
    assert (figures["path"], again) == (["west>east"], said)
    said = across(map_of(TRIANGLE, ["west east Planned"]))[1]
    assert_said(said[1:], ['Flow "f" crosses "west>east", for want … is marked \'Planned\'.'])


def test_an_avoid_of_ones_own_moves_the_route_or_is_said_to_have_no_effect():
    text = map_of(TRIANGLE, ["west east", *ROUND_ABOUT])
    figures, said = across(text, {"edge.west-east.avoid": True})
    assert (figures["path"], said) == (["west>north", "north>east"], [])
    assert_said(across(text, {"edge.west-north.avoid": True})[1], ["…avoid has no effect…"])


def test_the_speed_of_a_planned_edge_is_not_added_to_a_built_ones():
    Path("m").write_text(map_of(TRIANGLE, ["west east Future 9e9", "west east Current 2e6"]))
    (edge,) = pe_lab.from_dict({"graph": "m"}).edge
    assert (edge.rate, edge.avoid) == ("2mbit", None)


def test_replies_go_round_a_one_way_ring_and_a_way_back_that_is_made_up_is_warned_of():
    ring = map_of(TRIANGLE, ["west east", "east north", "north west"], "directed")
    figures, said = across(ring)
    assert figures["base_rtt_ms"] > 2.8 * 36 * MS_A_DEGREE
    assert_said(said, ["In m, 3 of 3 edges lead one way only…"])
    turned = {"edge": [{"between": ["east", "west"]}]}
    Path("m").write_text(ring)
    edge = pe_lab.from_dict({"graph": "m"} | turned).edge[0]
    assert (edge.avoid, edge.back.avoid) == (True, False)
    said = across(map_of(TRIANGLE, ["west east"], "directed"))[1]
    assert_said(said[1:], ['Flow "f" crosses "east>west", … leads only the other way.'])


def test_two_nodes_never_become_one_router():
    nodes = dict.fromkeys(["west", "1", "mid", "3", "far", "london-1", "east"], (0, 0))
    names = [*nodes]
    edges = [f"{names[n]} {names[n + 1]} Current {1e6 if n == 2 else 1e7}" for n in range(6)]
    text = map_of(nodes, edges).replace(">1<", ">London<").replace(">3<", ">London<")
    figures, said = across(text, {"flow.f.rate": "5mbit"})
    assert len(figures["path"]) == 6
    assert figures["throughput_bps"] == pytest.approx(1e6, rel=0.02)
    assert 'In m, node \'1\' is named "london-1-2", since another is "london-1".' in said
    with pytest.raises(pe_lab.BadInput, match="two nodes have the id 'mid'"):
        across(text.replace('<node id="far"', '<node id="mid"'))


@pytest.mark.parametrize("domain", ['for="node"', 'for="all"', ""])
def test_a_default_on_a_nodes_key_holds_for_nodes_that_give_none(domain):
    text = map_of({"west": (0,), "east": (0, 36)}, ["west east"])
    old = '"Longitude" attr.type="string" for="node"/>'
    figures, said = across(
        text.replace(old, f'"Longitude" attr.type="double" {domain}><default>6</default></key>')
    )
    assert (figures["base_rtt_ms"], said) == (pytest.approx(60 * MS_A_DEGREE, abs=0.001), [])


@pytest.mark.parametrize("before", ["</graphml>", "</node>"])
def test_a_graph_that_is_not_read_is_warned_of(before):
    text = map_of(TRIANGLE, ["west east"]).replace(
        before, f'<graph><node id="z"/></graph>{before}', 1
    )
    assert_said(across(text)[1], ["In m, only the first graph is read, and not the 1 after it…"])
