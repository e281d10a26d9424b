"""GraphML as the Internet Topology Zoo writes it."""

from pathlib import Path

import pytest

import pe_lab
from support.graphs import link_named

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
