"""A scenario is one run, whether it is simulated, swept, copied as data or read from a result."""

from pathlib import Path

import pytest

import pe_lab
from pe_lab.studies.deviation import single_out
from pe_lab.studies.sweep.point import Point

SHORT = {"duration": "4s", "warmup": "1s"}
HOP = {"hop": [{"rate": "10mbit"}]}
# In each, some link's `target` has another default than that of the router's discipline.
MIXED = {
    "way back": ("download", {"reverse.discipline": "pie"}),
    "given": ("download", {"reverse.discipline": "pie", "router.target": "5ms"}),
    "hop": ("mixed", HOP | {"hop.1.discipline": "market"}),
    "under market": ("mixed", HOP | {"router.discipline": "market", "hop.1.discipline": "codel"}),
    "subclass": ("mixed", {"router.discipline": "mine:Mine"}),
    "subclass, given": ("mixed", {"router.discipline": "mine:Mine", "router.target": "5ms"}),
}


def load(case):
    Path("mine.py").write_text("from pe_router.queues.pie import Pie\nclass Mine(Pie): pass\n")
    name, settings = MIXED[case]
    return pe_lab.load(name, SHORT | settings)


def delays(result):
    return [flow["delay_ms"]["mean"] for flow in result["flows"]]


@pytest.mark.parametrize("case", MIXED)
def test_no_route_gives_a_link_another_disciplines_default(case):
    scenario = load(case)
    result = pe_lab.simulate(scenario, "out")
    for again in pe_lab.from_dict(scenario.to_dict()), "out/result.json", pe_lab.load(result):
        assert delays(pe_lab.simulate(again)) == delays(result)
    assert [row["delay_ms_mean"] for row in pe_lab.sweep(scenario, jobs=1).rows] == delays(result)
    assert ("target" in result["scenario"]["router"]) == ("given" in case)


def test_a_key_that_is_given_at_one_links_default_makes_another_run():
    left_out, given = load("way back"), load("given")
    assert delays(pe_lab.simulate(left_out))[0] > 1.1 * delays(pe_lab.simulate(given))[0]
    assert left_out != given
    assert Point.of(left_out, False).key != Point.of(given, False).key


def test_singling_a_flow_out_adds_no_key():
    assert single_out(load("subclass"), "downloads")[0].router.target is None


def test_a_result_spells_out_the_defaults_that_were_in_force():
    Path("own.py").write_text("from pe_router.queues.fifo import Fifo\nclass Own(Fifo): pass\n")
    for discipline, target in {"fifo": "5ms", "pie": "15ms", "own:Own": "5ms"}.items():
        result = pe_lab.simulate(pe_lab.load("small", {"router.discipline": discipline}))
        assert result["scenario"]["router"]["target"] == target


@pytest.mark.parametrize("first", ["codel", "own:Own"])
def test_a_stored_scenario_given_another_discipline_has_that_ones_defaults(first):
    plugin = "from pe_router.queues.fifo import Fifo\nclass Own(Fifo):\n    parameters = {'a': 1}\n"
    Path("own.py").write_text(plugin)
    scenario, pie = pe_lab.load("small", {"router.discipline": first}), {"router.discipline": "pie"}
    result = pe_lab.simulate(scenario)
    for stored in scenario.to_dict(), result["scenario"]:
        assert pe_lab.from_dict(stored, pie).to_dict()["router"]["target"] == "15ms"
