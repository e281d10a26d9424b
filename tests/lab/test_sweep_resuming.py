"""A stored sweep is found again by a later release, and its table says what code made it."""

import json
import shutil
from importlib.metadata import version
from pathlib import Path

import pandas
import pytest
from pydantic import Field

import pe_lab
from pe_lab.scenario import schema
from pe_lab.scenario.schema.defaults import of_disciplines as defaults
from pe_lab.studies.sweep import plots
from pe_lab.studies.sweep.point import Point, run_point
from pe_lab.studies.sweep.run import sweep
from pe_router.queues import registry
from support.commands import ROOT, flags, pe

OUT = Path("out")
PLUGIN = "from pe_router.queues.fifo import Fifo\nclass Mine(Fifo):\n    pass\n"
EVERY_KIND = """
hosts = 3
link = {trace = "t.trace"}
hop = [{delay = "2ms"}]
reverse = {rate = "1mbit"}
router = {discipline = "mine:Mine", options = {depth = 2}}
host = [{name = "left1"}]
class = [{name = "c", dscp = 46}]
flow = [
    {name = "w", window = 2, max_value = 500, delay_cost = "1/round"},
    {name = "r", rate = "1mbit"},
    {name = "a", kind = "aimd"},
    {name = "t", kind = "tcp"},
    {name = "x", kind = "command", command = "true"},
]
"""


def brief(**router):
    return pe_lab.from_dict({"duration": "50ms", "flow": [{"name": "a"}], "router": router})


def key(scenario):
    return Point.of(scenario, emulated=True).key


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr(plots, "draw", lambda summary, keys, choice: {})


def test_points_have_the_names_that_the_first_release_gave_them():
    Path("s.toml").write_text(EVERY_KIND)
    Path("mine.py").write_text(PLUGIN)
    Path("t.trace").write_text("1\n2\n4\n")
    assert key(pe_lab.load("s.toml")) == "d7e8b0219eb179f2131b6eb9"


def test_a_new_key_changes_a_points_name_only_when_it_is_set():
    class Link(schema.LinkTable):
        colour: str = "red"

    class Scenario(schema.Scenario):
        link: Link = Field(default_factory=Link)
        bridge: list[Link] = Field(default_factory=list)
        patience: int = 3

    data = brief().as_given()
    assert key(Scenario.model_validate(data)) == key(brief())
    assert key(Scenario.model_validate(data | {"patience": 3})) == key(brief())
    changes = {}, {"patience": 4}, {"bridge": [{}]}, {"link": {"colour": "blue"}}
    assert len({key(Scenario.model_validate(data | change)) for change in changes}) == 4


def test_no_parameter_of_a_discipline_changes_a_points_name_at_its_default():
    for discipline in registry.BUILT_IN:
        spelt_out = brief(discipline=discipline, **defaults({"router": {"discipline": discipline}}))
        assert key(spelt_out) == key(brief(discipline=discipline)), discipline
    assert key(brief(trading_periods=2)) != key(brief())


ELSEWHERE = {
    "hop": {"hop": [{"discipline": "mine:Mine"}]},
    "edge": {"edge": [{"between": ["a", "b"], "discipline": "mine:Mine"}]},
    "back": {"edge": [{"between": ["a", "b"], "back": {"discipline": "mine:Mine"}}]},
}


def with_plugin_in(place):
    data = {"duration": "50ms", "flow": [{"name": "f"}]} | ELSEWHERE[place]
    if "edge" in data:
        data["host"] = [{"name": "x", "router": "a"}, {"name": "y", "router": "b"}]
        data["flow"] = [{"name": "f", "from": "x", "to": "y"}]
    return pe_lab.from_dict(data)


@pytest.mark.parametrize("place", ELSEWHERE)
def test_a_plugin_on_any_link_goes_with_its_point_and_so_does_what_it_imports(place):
    Path("base.py").write_text(PLUGIN)
    Path("mine.py").write_text("import base\nclass Mine(base.Mine):\n    pass\n")
    point = Point.of(with_plugin_in(place), emulated=False)
    here = run_point(point)
    assert here["rows"][0]["delivered"] > 0
    Path("base.py").unlink()
    Path("mine.py").unlink()
    assert run_point(point) == here


def test_a_price_rule_a_pairing_and_a_strategy_go_with_their_point():
    shutil.copytree(ROOT / "docs/examples", "own")
    market = {"router.price_rule": "taxed:TaxedSplit", "router.pairing": "keenest:KeenestFirst"}
    scenario = pe_lab.load("own/thrifty.toml", market | {"duration": "0.3s", "warmup": "0s"})
    point = Point.of(scenario, emulated=False)
    here = run_point(point)
    assert len(here["origin"]["plugins"]) == 3
    shutil.rmtree("own")
    assert run_point(point) == here


def test_an_edit_to_a_hops_plugin_keeps_the_points_name_but_stops_the_resuming():
    Path("mine.py").write_text(PLUGIN)
    sweep(with_plugin_in("hop"), OUT, {})
    assert sweep(with_plugin_in("hop"), OUT, {}).resumed == 1
    before = key(with_plugin_in("hop"))
    Path("mine.py").write_text(PLUGIN + "# edited\n")
    assert key(with_plugin_in("hop")) == before
    with pytest.raises(pe_lab.BadInput, match="edited"):
        sweep(with_plugin_in("hop"), OUT, {})


@pytest.mark.parametrize("came_to_its_end", [True, False])
def test_rows_of_an_unrecorded_release_are_warned_of_beside_new_ones(came_to_its_end):
    shutil.copytree(ROOT / "tests/data/sweep-1", OUT)
    if not came_to_its_end:
        (OUT / "sweep.json").unlink()
    scenario = pe_lab.load(OUT / "scenario.toml")
    (OUT / "summary.csv").write_text("mine")
    with pytest.raises(pe_lab.BadInput, match=r"summary\.csv"):
        sweep(scenario, OUT, {})
    (OUT / "summary.csv").unlink()
    assert not sweep(scenario, OUT, {}).warnings
    warning, *_ = sweep(scenario, OUT, {}, seeds=2).warnings
    assert "2 versions of PacketEconomy (1 by an unrecorded one, 1 by" in warning
    releases = pandas.read_csv(OUT / "results.csv", dtype=str).release.fillna("")
    assert list(releases) == ["", version("packeteconomy")]
    assert "mixes" not in str(sweep(scenario, OUT, {}, seeds=2, force=True).warnings)


def test_rows_of_two_commits_are_warned_of():
    sweep(brief(), OUT, {})
    (file,) = OUT.glob("points/*")
    record = json.loads(file.read_text())
    record["origin"]["commit"] = "abc123"
    file.write_text(json.dumps(record))
    done = sweep(brief(), OUT, {}, seeds=2)
    assert "at abc123" in done.warnings[0]
    assert done.rows[0]["commit"] == "abc123" != done.rows[1]["commit"]


def test_a_sweep_is_not_resumed_after_the_plugin_beside_it_is_edited():
    Path("mine.py").write_text(PLUGIN)
    (row,) = sweep(brief(discipline="mine:Mine"), OUT, {}).rows
    assert row["plugins"].startswith("mine:Mine=")
    Path("mine.py").write_text(PLUGIN + "# edited\n")
    with pytest.raises(pe_lab.BadInput, match="edited"):
        sweep(brief(discipline="mine:Mine"), OUT, {}, seeds=2)


@pytest.mark.slow
def test_rows_of_two_versions_of_an_installed_plugin_are_warned_of(monkeypatch):
    Path("site/kit").mkdir(parents=True)
    monkeypatch.setenv("PYTHONPATH", str(Path("site").resolve()), prepend=":")
    for seeds in (1, 2):
        Path("site/kit/mine.py").write_text(PLUGIN + "#" * seeds)
        settings = {"router.discipline": "kit.mine:Mine", "duration": "0.2s", "warmup": "0s"}
        done = pe(
            "sweep", "paper", *flags(settings), "--seeds", seeds, "--out", OUT, "--plot=money"
        )
    assert "1 were already done" in done.stdout
    assert "2 versions of the plug-in kit.mine:Mine" in done.stderr
    assert pandas.read_csv(OUT / "results.csv").plugins.nunique() == 2


def test_a_damaged_point_is_run_again_and_the_users_files_outlive_force():
    first = sweep(brief(), OUT, {})
    (file,) = OUT.glob("points/*")
    file.write_text("{")
    (OUT / "points/notes.json").write_text("mine")
    again = sweep(brief(), OUT, {})
    assert (again.resumed, again.rows) == (0, first.rows)
    sweep(brief(capacity=7), OUT, {}, force=True)
    assert not file.exists()
    assert (OUT / "points/notes.json").read_text() == "mine"
