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
from pe_lab.studies.sweep import plots, workers
from pe_lab.studies.sweep.point import Point, run_point
from pe_lab.studies.sweep.run import sweep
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
def no_plots_and_no_processes(monkeypatch):
    monkeypatch.setattr(plots, "draw", lambda summary, keys, choice: {})
    monkeypatch.setattr(workers, "locally", lambda points, **_: enumerate(map(run_point, points)))


def test_a_point_of_the_first_release_with_every_kind_of_flow_is_recognised():
    Path("s.toml").write_text(EVERY_KIND)
    Path("mine.py").write_text(PLUGIN)
    Path("t.trace").write_text("1\n2\n4\n")
    (OUT / "points").mkdir(parents=True)
    (point,) = (ROOT / "tests/data/sweep-1/points").iterdir()
    shutil.copy(point, OUT / "points/d7e8b0219eb179f2131b6eb9.json")
    assert sweep(pe_lab.load("s.toml"), OUT, {}, emulate=True).resumed == 1


def test_a_new_key_changes_a_points_name_only_when_it_is_set():
    class Link(schema.LinkTable):
        colour: str = "red"

    class Scenario(schema.Scenario):
        link: Link = Field(default_factory=Link)
        bridge: list[Link] = Field(default_factory=list)
        patience: int = 3

    data = brief().as_given()
    assert key(Scenario.model_validate(data)) == key(brief())
    changes = {}, {"patience": 4}, {"bridge": [{}]}, {"link": {"colour": "blue"}}
    assert len({key(Scenario.model_validate(data | change)) for change in changes}) == 4


def copied(commit, name):
    """A stored sweep, in a copy of the folder in which it was made."""
    shutil.copytree(ROOT / "tests/data" / commit, ".", dirs_exist_ok=True)
    return Path(f"{name}-sweep")


@pytest.mark.parametrize(
    ("commit", "name", "settings", "key", "new"),
    [
        ("8b6dd18", "chain", {}, "router.discipline", "fifo"),
        ("8b6dd18", "plugin", {}, "router.target", "25ms"),
        ("bab9647", "measured", {}, "router.discipline", "fifo"),
        ("bab9647", "map", {"edge.*.capacity": 40}, "edge.athens-patras.rate", "7mbit"),
    ],
)
def test_a_sweep_of_an_earlier_release_opens_takes_a_new_value_and_resumes(
    commit, name, settings, key, new
):
    out, scenario = copied(commit, name), pe_lab.load(f"{name}.toml", settings)
    before = pandas.read_csv(out / "results.csv").drop(columns=["warnings", "error"])
    values, runs = list(before[key].unique()), len(before.groupby([key, "seed"]))
    assert len(pe_lab.report(out).rows) == len(before)
    added = sweep(scenario, out, {key: [new]})
    assert (added.runs, added.resumed) == (runs + 1, runs)
    again = sweep(scenario, out, {key: values}, before.seed.nunique())
    assert (again.resumed, again.rows) == (runs + 1, added.rows)
    after = pandas.read_csv(out / "results.csv")[: len(before)][before.columns]
    pandas.testing.assert_frame_equal(after, before, check_dtype=False, check_exact=True)


@pytest.mark.parametrize("commit", ["8b6dd18", "bab9647"])
def test_a_sweep_of_an_earlier_release_refuses_another_scenario_and_an_edited_plugin(commit):
    out = copied(commit, "plugin")
    before = {path: path.read_bytes() for path in out.rglob("*.*")}
    with pytest.raises(pe_lab.BadInput, match=r"\(router.capacity was 100 and is now 9\)"):
        sweep(pe_lab.load("plugin.toml", {"router.capacity": 9}), out, {})
    Path("mine.py").write_text(Path("mine.py").read_text() + "# edited\n")
    with pytest.raises(pe_lab.BadInput, match="edited"):
        sweep(pe_lab.load("plugin.toml"), out, {})
    assert {path: path.read_bytes() for path in out.rglob("*.*")} == before


@pytest.mark.parametrize(("axes", "stored"), [({}, ""), ({"router.target": ["5ms"]}, "-5ms")])
def test_an_earlier_releases_point_that_may_be_another_runs_is_run_again(axes, stored):
    """That release gave one name to a subclass of Pie with and without a target of 5 ms."""
    out = copied("bab9647", "plugin")
    done = sweep(pe_lab.load("plugin.toml"), out, axes)
    scenario = pe_lab.load("plugin.toml", {key: value for key, (value,) in axes.items()})
    scenario = pe_lab.vary(scenario, {"flow.*.timing_noise": False})
    (flow,) = pe_lab.simulate(scenario)["flows"]
    (as_then,) = pe_lab.simulate(pe_lab.vary(scenario, {"router.tupdate": "15ms"}))["flows"]
    (then,) = pe_lab.read_result(f"plugin{stored}-result")["flows"]
    assert as_then["delay_ms"]["mean"] == then["delay_ms"]["mean"]
    assert (done.resumed, done.rows[0]["delay_ms_mean"]) == (0, flow["delay_ms"]["mean"])
    assert sweep(pe_lab.load("plugin.toml"), out, axes).resumed == 1


def test_such_a_point_is_left_out_with_a_warning_if_it_is_not_asked_for():
    out = copied("bab9647", "plugin")
    done = sweep(pe_lab.load("plugin.toml", {"seed": 2}), out, {})
    assert [row["seed"] for row in done.rows] == [2]
    assert "leaves out 1 runs that an earlier release stored, such as seed=1" in done.warnings[-1]
    sweep(pe_lab.load("plugin.toml"), out, {})
    done = sweep(pe_lab.load("plugin.toml", {"seed": 2}), out, {})
    assert [row["seed"] for row in done.rows] == [1, 2]
    assert "leaves out" not in str(done.warnings)


@pytest.mark.parametrize(("commit", "name"), [("8b6dd18", "chain"), ("bab9647", "measured")])
def test_a_sweep_of_an_earlier_release_goes_on_without_timing_noise_and_says_so(commit, name):
    out, scenario = copied(commit, name), pe_lab.load(f"{name}.toml")
    exact, noisy = (pe_lab.vary(scenario, {"flow.*.timing_noise": on}) for on in (False, True))
    axes = {"router.discipline": ["fifo"]}
    (without,), (with_noise,) = (sweep(each, None, axes).rows[-1:] for each in (exact, noisy))
    assert without != with_noise
    for _ in range(2):  # the second time, the folder is in today's layout
        with pytest.raises(pe_lab.BadInput, match=r"timing_noise was .* and is now True"):
            sweep(noisy, out, axes)
        done = sweep(scenario, out, axes)
        assert done.rows[-1] == without
        assert "goes on with timing_noise = false" in str(done.warnings)
    assert "goes on" not in str(sweep(exact, out, axes).warnings)
    assert sweep(scenario, out, axes, force=True).rows[-1] == with_noise
    with pytest.raises(pe_lab.BadInput, match="timing_noise was left out and is now False"):
        sweep(exact, out, axes)


def test_an_older_sweep_that_now_varies_the_noise_is_not_said_to_go_on_without_it():
    out, axes = copied("bab9647", "plugin"), {"flow.*.timing_noise": [False, True]}
    done = sweep(pe_lab.load("plugin.toml"), out, axes)
    assert done.rows[0]["delay_ms_mean"] != done.rows[1]["delay_ms_mean"]
    assert "goes on" not in str(done.warnings)


def test_pies_earlier_default_in_an_older_copy_holds_only_under_pie():
    copy = pe_lab.from_dict({"router": {"discipline": "pie"}, "flow": [{"name": "a"}]}).spelt_out()
    copy["router"]["tupdate"] = "15ms"
    older = pe_lab.from_dict(copy)
    for discipline, tupdate in ("pie", "15ms"), ("dualpi2", "16ms"), ("fifo", None):
        settings = {"router.discipline": discipline}
        for run in pe_lab.from_dict(copy, settings), pe_lab.vary(older, settings):
            assert run.to_dict()["router"].get("tupdate") == tupdate


def settings_of(done):
    return [tuple(row[key] for key in (*done.keys, "seed")) for row in done.rows]


def test_new_values_and_seeds_join_the_old_ones_in_order():
    axes = {"link.rate": ["24mbit", "6mbit"], "router.discipline": ["fifo"]}
    first = sweep(brief(), OUT, axes)
    more = {"router.discipline": ["drr", "fifo"], "link.rate": ["12mbit"]}
    sweep(pe_lab.vary(brief(), {"seed": 5}), OUT, more)
    done = sweep(brief(), OUT, {"link.rate": ["6mbit"], "router.discipline": ["fifo"]}, seeds=2)
    assert (done.runs, done.resumed) == (5, 4)
    assert settings_of(done) == [
        ("6mbit", "fifo", 1),
        ("6mbit", "fifo", 2),
        ("12mbit", "fifo", 5),
        ("12mbit", "drr", 5),
        ("24mbit", "fifo", 1),
    ]
    assert [done.rows[-1], done.rows[0]] == first.rows
    assert pe_lab.report(OUT).tables["summary"] == done.summary
    assert json.loads((OUT / "sweep.json").read_text())["vary"] == {
        "link.rate": ["6mbit", "12mbit", "24mbit"],
        "router.discipline": ["fifo", "drr"],
    }


def test_a_number_and_its_text_are_one_value_and_two_spellings_of_one_run_keep_their_rows():
    sweep(brief(), OUT, {"router.capacity": ["10", "20"]}, seeds=2)
    done = sweep(brief(), OUT, {"router.capacity": [10, "+20"]})
    assert done.resumed == done.runs
    assert settings_of(done) == [(10, 1), (10, 2), ("20", 1), ("20", 2), ("+20", 1)]


def test_other_varied_keys_have_a_table_of_their_own_and_lose_no_point():
    first = sweep(brief(), OUT, {"link.delay": ["1ms", "2ms"]})
    other = {"router.capacity": [5, 9]}
    assert sweep(brief(), OUT, other).rows == sweep(brief(), None, other).rows
    back = sweep(brief(), OUT, {"link.delay": ["2ms"]})
    assert (back.resumed, back.rows) == (2, first.rows)


def test_a_sweep_resumes_after_its_folder_and_its_scenario_have_moved():
    Path("here").mkdir()
    Path("here/mine.py").write_text(PLUGIN)
    Path("here/t.trace").write_text("1\n2\n")
    text = 'duration = "50ms"\nlink.trace = "t.trace"\nflow = [{name = "a"}]\n'
    Path("here/s.toml").write_text(text + 'hop = [{discipline = "mine:Mine"}]')
    pe_lab.sweep("here/s.toml", out="here/out", jobs=1)
    Path("here").rename("there")
    assert pe_lab.sweep("there/s.toml", out="there/out", jobs=1).resumed == 1


def test_another_scenario_resumes_only_if_every_stored_point_is_asked_for():
    sweep(brief(discipline="fifo"), OUT, {})
    with pytest.raises(pe_lab.BadInput, match="discipline was fifo and is now left out"):
        sweep(brief(), OUT, {"router.discipline": ["drr"]})
    assert sweep(brief(discipline="fifo", capacity=100), OUT, {}).resumed == 1
    assert sweep(brief(), OUT, {"router.discipline": ["drr", "fifo"]}).resumed == 1
    assert sweep(brief(), OUT, {"router.discipline": ["codel"]}).resumed == 2
    with pytest.raises(pe_lab.BadInput, match="it ran on the simulator"):
        sweep(brief(), OUT, {}, emulate=True)


@pytest.mark.parametrize("varied", [False, True])
def test_new_seeds_are_refused_after_a_trace_is_edited(varied):
    def attempt(seed):
        scenario = pe_lab.vary(brief(), {"seed": seed, "link.trace": None if varied else "t.trace"})
        sweep(scenario, OUT, {"link.trace": ["t.trace"]} if varied else {})

    Path("t.trace").write_text("1\n")
    attempt(1)
    Path("t.trace").write_text("2\n")
    with pytest.raises(pe_lab.BadInput, match=r"t\.trace.* has since been edited"):
        attempt(2)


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


def test_an_edit_to_a_hops_plugin_stops_the_resuming():
    Path("mine.py").write_text(PLUGIN)
    sweep(with_plugin_in("hop"), OUT, {})
    assert sweep(with_plugin_in("hop"), OUT, {}).resumed == 1
    Path("mine.py").write_text(PLUGIN + "# edited\n")
    with pytest.raises(pe_lab.BadInput, match="mine:Mine, which has since been edited"):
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


def test_no_value_is_added_beside_the_runs_of_a_trace_that_has_since_been_edited():
    for name in "ab":
        Path(name).write_text("1\n")
    sweep(brief(), OUT, {"link.trace": ["a"]})
    Path("a").write_text("2\n")
    with pytest.raises(pe_lab.BadInput, match="runs of a, which has since been edited"):
        sweep(brief(), OUT, {"link.trace": ["b"]})
    Path("a").unlink()
    assert sweep(brief(), OUT, {"link.trace": ["b"]}).runs == 2


@pytest.mark.parametrize(
    "damage",
    [{"uses": None}, {"key": []}, {"warnings": 3}, {"origin": 3}, {"rows": [{"warnings": ""}]}],
)
def test_a_point_with_a_field_of_the_wrong_type_is_run_again(damage):
    first = sweep(brief(), OUT, {})
    (file,) = OUT.glob("points/*")
    file.write_text(json.dumps(json.loads(file.read_text()) | damage))
    again = sweep(brief(), OUT, {})
    assert (again.resumed, again.rows) == (0, first.rows)


def test_a_truth_value_has_one_row_however_it_is_spelt():
    first = sweep(brief(), OUT, {"router.ecn": [True]}, jobs=1)
    again = sweep(brief(), OUT, {"router.ecn": ["true", "False"]}, jobs=1)
    assert (again.runs, again.resumed, len(again.rows)) == (2, 1, 2 * len(first.rows))
    with pytest.raises(pe_lab.BadInput, match="have one name"):
        sweep(brief(), None, {"router.ecn": ["true", "True"]})
