"""No setting or file is lost on the way from what the user gave to the run."""

import json
import shutil
from itertools import permutations
from pathlib import Path

import pytest

import pe_lab
from pe_lab.scenario.schema import unit_of
from pe_lab.studies import runs
from support.cases import assert_said, each_case, settings
from support.commands import ROOT
from support.graphs import edge, flow, network

FLOOD = {
    "duration": "1s",
    "router": {"discipline": "fifo"},
    "flow": [{"name": "f", "rate": "50mbit"}],
}
DIRECTED = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key attr.name="label" attr.type="string" for="node" id="l"/>
<key attr.name="LinkSpeedRaw" attr.type="double" for="edge" id="s"/>
<graph edgedefault="directed">
<node id="0"><data key="l">a</data></node><node id="1"><data key="l">b</data></node>
<node id="2"><data key="l">c</data></node>
<edge source="0" target="1"><data key="s">10000000</data></edge>
<edge source="1" target="0"><data key="s">2000000</data></edge>
<edge source="1" target="2"><data key="s">7000000</data></edge>
</graph></graphml>"""
READER = """from pe_router.queues.fifo import Fifo
class Mine(Fifo):
    def __init__(self, settings):
        super().__init__(settings)
        options = settings.options
        {}
    def evict(self, arriving, now):
        self.settings.options.get("late")
        return arriving
"""


def mbit(scenario):
    links = pe_lab.simulate(scenario)["links"]
    return {
        link["name"]: round(link["capacity_bps"] / 1e6, 1) for link in links if link["capacity_bps"]
    }


def idle(scenario):
    return [line for line in pe_lab.simulate(scenario)["warnings"] if " no effect: " in line]


@each_case("""
link.loss={rate=0.1,burst=3} -> link.loss=0.2 -> link.loss={rate=0.2,burst=3}
link.loss=0.1 -> link.loss.burst=8; link.loss=0.2 -> link.loss={rate=0.2,burst=8}
link.rate=5mbit -> link={delay="2ms"}; link.jitter=1ms
    -> link={rate="5mbit",delay="2ms",jitter="1ms"}
money.entry_fee=1 -> money={}; money.max_budget=2 -> money={max_budget=2}
router.options={rate=1,schedule=2,delay=3}
    -> router.options.trace=true; router.options.delay_trace=x
    -> router.options={rate=1,schedule=2,delay=3,trace=true,delay_trace="x"}
hop=[{options={a=1}}] -> hop.1.options.B=2; hop.1.loss=0.1 -> hop=[{options={a=1,B=2},loss=0.1}]
seed=2 -> hop=[{}]; hop.1.rate=1mbit -> seed=2; hop=[{rate="1mbit"}]
flow=[{name="f"}] -> flow.f.name=g; flow.f.count=2; flow.g.size=500
    -> flow=[{name="g",count=2,size=500}]
flow=[{name="f"}] -> flow.f.rate=1mbit -> flow=[{name="f",rate="1mbit"}]
seed=2 -> reverse.rate; router.target -> seed=2
""")
def test_settings_merge_into_their_tables_in_any_order(given, expected):
    first, wanted = (
        pe_lab.from_dict({}, settings(given)),
        pe_lab.from_dict({}, settings(expected[1])),
    )
    for order in permutations(settings(expected[0]).items()):
        assert pe_lab.vary(first, dict(order)).as_given() == wanted.as_given()


def test_a_new_rate_of_loss_keeps_the_satellites_bursts():
    loss = pe_lab.load("satellite", {"link.loss": "0.1%"}).to_dict()["link"]["loss"]
    assert loss == {"rate": 0.001, "burst": 3}


def test_a_result_stores_just_what_was_given_beside_the_defaults():
    given = {"duration": "50ms", "router": {"target": "5ms"}, "flow": [{"name": "f", "count": 1}]}
    stored = pe_lab.simulate(pe_lab.from_dict(given))["scenario"]
    assert stored["given"] == given
    assert (stored["link"]["rate"], stored["flow"][0]["kind"]) == ("12mbit", "window")
    assert pe_lab.from_dict(stored).to_dict() == stored


@pytest.fixture
def twins():
    """A trace of 12 Mbit/s beside the scenario, and one of 1.2 here, with one name."""
    Path("in").mkdir()
    Path("in/cell.trace").write_text("1\n")
    Path("cell.trace").write_text("10\n")
    Path("in/s.toml").write_text(
        'duration = "1s"\nlink.trace = "cell.trace"\nhop = [{trace = "cell.trace"}]\n'
        'flow = [{name = "f", rate = "1mbit"}]'
    )


@pytest.mark.usefixtures("twins")
@pytest.mark.parametrize(
    ("changes", "rates"),
    [
        ({"reverse.trace": "cell.trace"}, [12, 12, 1.2, 1.2]),
        ({"link.trace": "cell.trace"}, [1.2, 12]),
        ({"hop.1.trace": "cell.trace"}, [12, 1.2]),
        ({"hop": [{"trace": "cell.trace"}]}, [12, 12]),
        ({"link": {"trace": "cell.trace", "delay": "1ms"}}, [12, 12]),
    ],
)
def test_two_traces_with_one_name_stay_two(changes, rates):
    at_once, later = pe_lab.load("in/s.toml", changes), pe_lab.vary("in/s.toml", changes)
    shutil.rmtree("in")
    Path("cell.trace").unlink()
    for scenario in at_once, later, pe_lab.load(pe_lab.simulate(later)):
        assert list(mbit(scenario).values()) == rates


@pytest.mark.usefixtures("twins")
def test_a_scenario_is_known_by_its_files_content_and_not_their_names():
    shutil.copy("in/cell.trace", "copy.trace")
    first = pe_lab.load("in/s.toml")
    assert pe_lab.vary(first, {"link.trace": "copy.trace"}).identity() == first.identity()
    assert pe_lab.vary(first, {"link.trace": "cell.trace"}).identity() != first.identity()


def test_a_plugin_that_a_later_setting_names_is_sought_beside_the_file():
    Path("in").mkdir()
    Path("in/s.toml").write_text("seed = 2")
    Path("in/mine.py").touch()
    mine = {"router.discipline": "mine:Mine"}
    assert pe_lab.vary(pe_lab.load("in/s.toml"), mine) == pe_lab.load("in/s.toml", mine)


@each_case("""
options.get("threshold") -> router.options.treshold has no effect: your plug-in never read that.
options["treshold"]
"treshold" in options
dict(options)
(lambda **all: 0)(**options)
import json; json.dumps(options)
import copy; copy.deepcopy(options)
""")
def test_an_option_that_a_plugin_never_reads_is_warned_of(given, expected):
    Path("mine.py").write_text(READER.format(given))
    router = {"discipline": "mine:Mine", "options": {"treshold": 50, "late": 1}}
    assert_said(idle(pe_lab.from_dict(FLOOD, {"router": router})), expected)


@pytest.mark.namespaces
def test_a_real_router_tells_which_options_were_never_read():
    Path("mine.py").write_text(READER.format('options["early"]'))
    router = {"discipline": "mine:Mine", "options": {"early": 1, "treshold": 50, "late": 1}}
    result = pe_lab.emulate(pe_lab.from_dict(FLOOD, {"router": router, "duration": "0.3s"}))
    said = [line for line in result["warnings"] if " no effect: " in line]
    assert_said(said, ["router.options.treshold has no effect: …"])


def over_the_map(**more):
    Path("map.graphml").write_text(DIRECTED)
    return (
        network([], {"x": "b", "y": "a"}, [flow("x", "y", rate="1mbit")], graph="map.graphml")
        | more
    )


@each_case("""
seed=1 -> 10 2
edge.*.rate=5mbit -> 5 5
edge.a-b.rate=5mbit -> 5 5
edge.a-b.back.rate=5mbit -> 10 5
edge.a-b.back.loss=0.1 -> 10 2
edge.1.rate; link.rate=3mbit -> 3 3
edge=[{between=["b","a"],rate="5mbit"}] -> 5 5
edge=[{between=["b","a"]}]; edge.b-a.back.rate=5mbit -> 5 12
""")
def test_a_setting_changes_a_maps_edge_as_an_edge_table_does(given, expected):
    scenario = pe_lab.from_dict(over_the_map(), settings(given))
    Path("map.graphml").unlink()
    stored = pe_lab.load(json.loads(json.dumps(pe_lab.simulate(scenario))))
    assert stored.as_given() == scenario.as_given()
    rates = mbit(stored)
    assert [rates["a>b"], rates["b>a"]] == list(map(float, expected[0].split()))


def test_an_edited_copy_runs_as_it_reads():
    copy = pe_lab.from_dict(over_the_map(), {"edge.*.capacity": 40}).to_dict()
    copy["edge"] = [copy["edge"][0] | {"rate": "3mbit"}]
    copy["router"]["discipline"] = "pie"
    copy["given"]["edge_settings"] = [{"edge.*.discipline": "hidden:Code"}]
    edited = pe_lab.from_dict(copy)
    assert mbit(edited) == {"a>b": 3, "b>a": 2}
    assert edited.to_dict()["router"]["target"] == "5ms"
    assert "hidden" not in str(edited.spelt_out())


@pytest.mark.parametrize("given", [3, [], {"flow": 3}, {"router": 3}, {"flow": [3]}])
def test_a_damaged_record_of_what_was_given_is_refused(given):
    with pytest.raises(pe_lab.BadInput, match=r"given: .* damaged"):
        pe_lab.from_dict(pe_lab.load("paper").to_dict() | {"given": given})


def test_an_earlier_releases_result_takes_another_graph_and_another_disciplines_defaults():
    fixtures = ROOT / "tests/data/bab9647"
    shutil.copytree(fixtures, "old")
    name = pe_lab.load("old/map.toml").graph
    Path("slow.graphml").write_text(Path("old", name).read_text().replace("000000", "00000"))
    made = {"edge.athens-patras.rate": "6mbit", "edge.*.capacity": 40, "flow.*.timing_noise": False}
    changes = {"graph": "slow.graphml", "router.discipline": "pie"}
    again = pe_lab.load("old/map-result/result.json", changes)
    assert again == pe_lab.load("old/map.toml", made | changes)
    assert again.edge != pe_lab.load("old/map-result/result.json").edge
    edited = pe_lab.read_result("old/map-result")
    edited["scenario"]["edge"][0]["loss"] = 0.01
    assert pe_lab.load(edited, changes) == pe_lab.vary(again, {"edge.1.loss": 0.01})


def test_a_flows_pauses_go_by_its_own_queue_and_not_by_an_edge_that_it_does_not_cross():
    edges = [edge("a", "b"), edge("b", "c")]
    data = network(edges, {"x": "b", "y": "c"}, [flow("x", "y", failure_probability=0.2)])

    def sent(changes):
        return pe_lab.simulate(pe_lab.from_dict(data, changes))["flows"][0]["sent"]

    assert sent({}) == sent({"edge.1.capacity": 10}) == sent({"flow.1.failure_rounds": 99})
    assert sent({"edge.2.capacity": 10}) == sent({"flow.1.failure_rounds": 9}) > 3 * sent({})


@each_case("""
edge.*.rate=5mbit; link.rate=12mbit -> link.rate has no effect: every edge has its own…
    -> edge.3.rate and edge.4.rate have no effect: no flow crosses that link.
edge.1.rate=5mbit; edge.2.rate=5mbit; link.rate=1mbit
    -> link.rate has no effect: no link that a flow…
edge.3.loss=0.1; edge.4.back.capacity=5
    -> edge.3.loss and edge.4.back.capacity have no effect: no flow…
edge.3.delay=1ms -> edge.3.delay has no effect: no flow crosses that link.
edge.2.back.loss=0.1; edge.4.delay=50ms
host.x.router=b; edge.1.rate=5mbit; edge.1.capacity=5; edge.4.delay=50ms
    -> edge.1.capacity has no effect: no flow crosses that link.
""")
def test_a_key_of_a_link_that_no_flow_crosses_is_warned_of_unless_it_acts_from_there(
    given, expected
):
    """The first edge sets the round, and the long delay of a-c keeps the flow on a-b-c."""
    edges = [{"between": list(ends)} for ends in ("ab", "bc", "cd")] + [edge("a", "c", 9)]
    data = network(
        edges, {"x": "a", "y": "c"}, [flow("x", "y", rate="1mbit")], link={"delay": "1ms"}
    )
    assert_said(idle(pe_lab.from_dict(data, settings(given))), expected)


def test_of_a_maps_edges_only_one_that_was_named_is_warned_of():
    assert idle(pe_lab.from_dict(over_the_map(), {"edge.*.loss": 0.1})) == []
    said = idle(pe_lab.from_dict(over_the_map(), {"edge.b-c.loss": 0.1}))
    assert said == ["edge.b-c.loss has no effect: no flow crosses that link."]


def test_no_seed_warns_of_a_key_that_is_for_the_other_discipline():
    short = pe_lab.load("paper", {"duration": "0.3s", "warmup": "0s"})
    engine = runs.Simulator(seeds=2)
    both = [pe_lab.vary(short, {"router.discipline": name}) for name in ("fifo", "trade")]
    _, results = runs.run_side_by_side(runs.plans_for(both, engine), engine)
    assert "no effect" not in str(results["fifo"]["warnings"])
    assert "no effect" in str(pe_lab.simulate(both[0])["warnings"])


@pytest.mark.parametrize(
    ("key", "unit"),
    {
        "router.alpha": "Hz",
        "flow.a.alpha": "packets",
        "hop.1.capacity": "packets",
        "link.loss.burst": "packets",
        "flow.a.bytes": "bytes",
        "money.min_budget": "units",
        "router.options.alpha": "",
        "seed": "",
    }.items(),
)
def test_a_key_declares_the_unit_of_its_number(key, unit):
    assert unit_of(key) == unit


def test_a_sweep_warns_when_one_varied_key_replaces_another():
    scenario = pe_lab.from_dict(FLOOD, {"duration": "20ms"})
    axes = {"flow.f.count": [1, 2], "flow.*.count": [3]}
    assert "are one run" in str(pe_lab.sweep(scenario, axes, jobs=1).warnings)
    assert "one run" not in str(
        pe_lab.sweep(scenario, dict(reversed(axes.items())), jobs=1).warnings
    )


def test_a_default_that_is_written_into_a_copy_under_a_plugin_holds():
    Path("mine.py").write_text("from pe_router.queues.pie import Pie\nclass Mine(Pie): pass\n")
    scenario = pe_lab.from_dict(FLOOD, {"router.discipline": "mine:Mine", "duration": "20ms"})
    for copy in scenario.to_dict(), pe_lab.simulate(scenario)["scenario"]:
        assert pe_lab.from_dict(copy).router.target is None
        copy["router"]["target"] = "5ms"
        assert pe_lab.from_dict(copy).router.target == "5ms"


def test_a_copy_given_another_discipline_keeps_only_the_defaults_that_it_reads():
    copy = pe_lab.from_dict(FLOOD, {"router.discipline": "pie"}).to_dict()
    copy["router"]["discipline"] = "codel"
    assert pe_lab.from_dict(copy).router.given() == {"discipline": "codel", "target": "15ms"}


def test_the_defaults_of_an_earlier_releases_copy_go_with_its_plugin():
    copy = pe_lab.from_dict({"router": {"discipline": "own:Own"}}).spelt_out(lambda plugin: ())
    assert pe_lab.from_dict(copy, {"seed": 2}).router.target == "5ms"
    pie = {"router.discipline": "pie"}
    for scenario in pe_lab.from_dict(copy, pie), pe_lab.vary(pe_lab.from_dict(copy), pie):
        assert scenario.router.given() == {"discipline": "pie"}
    assert pe_lab.vary(pe_lab.from_dict(copy, {"router.target": "5ms"}), pie).router.target == "5ms"


@pytest.mark.parametrize(
    "edit",
    [
        lambda edges: None,
        lambda edges: edges[0].update(loss=0.01),
        lambda edges: edges[1].pop("capacity"),
        lambda edges: edges.append({"between": ["c", "d"]}),
        lambda edges: edges.pop(),
    ],
)
def test_a_copy_whose_edges_were_edited_still_takes_another_map(edit):
    copy = pe_lab.from_dict(over_the_map(), {"edge.*.capacity": 40}).to_dict()
    Path("slow.graphml").write_text(DIRECTED.replace("2000000", "1000000"))
    edit(copy["edge"])
    edited = pe_lab.from_dict(copy)
    assert edited.to_dict()["edge"] == copy["edge"]
    assert "have an end with no position" in str(pe_lab.simulate(edited)["warnings"])
    slow = {"graph": "slow.graphml"}
    assert mbit(pe_lab.vary(edited, slow))["b>a"] == mbit(pe_lab.from_dict(copy | slow))["b>a"] == 1


def test_a_list_of_edges_replaces_a_maps_and_the_settings_made_on_them():
    first = pe_lab.from_dict(over_the_map(), {"edge.a-b.rate": "1mbit"})
    changed = pe_lab.vary(first, {"edge": [{"between": ["a", "b"], "rate": "3mbit"}]})
    assert mbit(changed) == {"a>b": 3, "b>a": 3}
    for damaged in 5, [5]:
        with pytest.raises(pe_lab.BadInput, match="edge"):
            pe_lab.vary(first, {"edge": damaged})


def test_a_commands_script_is_known_by_its_content_wherever_it_is():
    Path("in").mkdir()
    Path("in/run").write_text("true")
    Path("in/s.toml").write_text('flow = [{name = "c", kind = "command", command = "./run"}]')
    first = pe_lab.load("in/s.toml").identity()
    Path("in").rename("moved")
    assert pe_lab.load("moved/s.toml").identity() == first
    Path("moved/run").write_text("false")
    assert pe_lab.load("moved/s.toml").identity() != first


def test_an_earlier_releases_copy_keeps_a_default_that_a_plugin_on_a_maps_edge_may_need():
    copy = pe_lab.read_result(ROOT / "tests/data/bab9647/map-result")["scenario"]
    record = json.loads(copy["traces"]["graph:map.graphml"])
    record["own"][0]["discipline"] = copy["edge"][1]["discipline"] = "mine:Mine"
    copy["traces"]["graph:map.graphml"] = json.dumps(record)
    copy["router"]["target"] = "5ms"
    assert pe_lab.from_dict(copy).router.target == "5ms"
