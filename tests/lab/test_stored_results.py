"""A result once it is stored: its units, how it is shown, where it goes, and when it is damaged."""

import copy
import csv
import json
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import pytest
from typer.testing import CliRunner

import pe_lab
from pe_lab.cli.app import app_for
from pe_lab.report import style
from pe_lab.results.figures.column_units import every_figure
from pe_lab.results.store.damage import damage
from support.cases import assert_said, each_case, settings
from support.commands import ROOT

VALUES = {"max_value": 900, "pricing": "rate", "window": 3}
BRIEF = {
    "duration": "0.1s",
    "link": {"schedule": [{"at": "50ms", "rate": "24mbit"}]},
    "hop": [{"rate": "48mbit"}],
    "flow": [
        {"name": "a", "delay_cost": "4/ms", "bytes": "30kB"} | VALUES,
        {"name": "b", "delay_cost": "1/ms"} | VALUES,
    ],
}


@pytest.fixture(scope="module")
def result():
    return pe_lab.simulate(pe_lab.from_dict(BRIEF))


@pytest.fixture(autouse=True)
def no_rendering(monkeypatch):
    monkeypatch.setattr(style, "render", lambda figure, kind: b"<svg></svg>")


def call(*words):
    return CliRunner().invoke(app_for(words), words, prog_name="pe", catch_exceptions=False).stdout


def refusal(job, *arguments, **options):
    with pytest.raises(pe_lab.Failure) as caught:
        job(*arguments, **options)
    return [str(caught.value)]


def test_each_column_has_the_unit_of_its_numbers(result):
    pe_lab.report(result, "out", plot="queue")
    rows = list(csv.DictReader(Path("out/report/units.csv").read_text().splitlines()))
    found = {f"{row['file'].removesuffix('.csv')}.{row['column']}": row["unit"] for row in rows}
    wanted = {
        "money": "series.price payments.paid flows.wallet flows.value",
        "money a round": "flows.total_wealth_rate series.wealth_rate flows.benefit_rate",
        "packets": "series.queue flows.mean_queue_2 links.delivered link-series.queue",
        "part of 1": "flows.utilisation flows.utilisation_2",
        "%": "delay-percentiles.percentile",
        "transfers": "transfers.started transfers.finished transfers.unfinished "
        "flows.transfers_finished flows.transfers_unfinished",
        "bytes": "transfers.mean_bytes",
        "s": "series.time_s",
        "ms": "flows.round_ms flows.one_way_delay_ms_p99 links.max_queueing_ms series.delay_ms",
        "rounds": "flows.one_way_delay_rounds_p99",
        "bit/s": "link-series.capacity_bps",
    }
    for unit, names in wanted.items():
        assert {found[name] for name in names.split()} == {unit}
    assert "flows.flow" not in found


@each_case("""
throughput_bps 1234567890 -> 1,234.57 -> throughput (Mbit/s) -> throughput, Mbit/s
throughput_bps 10000 -> 0.01
throughput_bps 9870 -> 0.0099
throughput_bps 0.5 -> 0.00000050
throughput_bps 0 -> 0.00
utilisation 0.12345 -> 12.3 -> capacity used (%)
mean_queue 1.26 -> 1.3 -> mean queue (packets)
delay_ms_mean 1.234 -> 1.23 -> mean delay (ms) -> delay, ms
delay_ms_p99 1 -> 1.00 -> p99 delay (ms)
delay_rounds_max 1.26 -> 1.3 -> max delay (rounds)
sent 1234 -> 1,234 -> sent (packets)
money -7.6 -> -8 -> money (units)
total_wealth_rate 1.26 -> 1.3 -> total wealth rate (units a round)
transfers_finished 3 -> 3 -> finished (transfers)
slowdown_mean 1.234 -> 1.23 -> mean slowdown (times)
trades 3 -> 3 -> trades (count) -> trades
fairness 0.12345 -> 0.123 -> fairness (index)
fairness null -> –
""")
def test_a_figure_is_shown_in_the_unit_that_people_read(given, expected):
    name, value = given.split()
    column, figures = every_figure()[name], json.loads(value)
    for key in reversed(column.path):
        figures = {key: figures}
    assert [column.text(figures), column.axis_label, column.heading][: len(expected)] == expected


@each_case("""
link.queue_series=[] -> it has no bins of time
bin_s=0 -> it has no bins of time
round_s=0 -> it has no bins of time
seed="1" -> seed: input should be a valid integer
flows.1.delay_ms.mean="x" -> flows.1.delay_ms.mean: input should be a valid number
flows.0.delay_percentiles_ms=[1] -> flow "a" does not have percentiles 0 to 100
flows.0.transfers.completion_percentiles_ms=[1] -> flow "a" does not have percentiles 0 to 100
flows.0.delay_percentiles_ms=[]; flows.0.series; links
flows.1.series.money=[1] -> its series differ in length
hops.0.queue_series=[1] -> its series differ in length
links.0.capacity_series=[1] -> its series differ in length
payments=[[0,0]] -> payments: there should be a row and a column for each flow
film={places=[[0,2]],swaps=[[0,1,2]]}
film={places=[],swaps=[]}
film={places=[[0,3]],swaps=[]} -> film.places: there is no such flow
film={places=[[-1]],swaps=[]} -> film.places: there is no such flow
film={places=[[0,1]],swaps=[[0,1]]} -> film.swaps: there is no such place
film={places=[[0,1]],swaps=[[1,1,2]]} -> film.swaps: there is no such place
film={places=[[0,1]],swaps=[[0,3,2]]} -> film.swaps: there is no such place
scenario={router={discipline="fifo"}}
scenario.router=3 -> its scenario names no discipline
scenario.router.discipline=3 -> its scenario names no discipline
scenario.flow=3 -> its scenario's flows or hops are no list
scenario.hop=3 -> its scenario's flows or hops are no list
scenario.link=3 -> its scenario has a link or a flow that is no table
scenario.flow.0.kind=3 -> its scenario has a flow with no name or kind
seed=2024-05-01 -> …date is not JSON serializable
""")
def test_damage_to_a_result_is_named_and_nothing_else_is_taken_for_it(result, given, expected):
    spoilt = copy.deepcopy(result)
    for key, value in settings(given).items():
        *path, last = (int(part) if part.isdigit() else part for part in key.split("."))
        table = spoilt
        for part in path:
            table = table[part]
        table[last] = value
    if spoilt["links"] is None:
        del spoilt["links"]
    assert_said(list(filter(None, [damage(spoilt)])), expected)


@each_case("""
{ -> r.json is not a result: it is not JSON (Expecting…)
[] -> r.json is not a result of `pe run` or `pe sim`
{"format": 1, "flows": []} -> r.json is not a result of `pe run` or `pe sim`
{"format": 7, "flows": [], "scenario": {}} -> r.json has format 7, from a later release…
""")
def test_a_file_that_is_no_result_of_this_format_is_refused(given, expected):
    Path("r.json").write_text(given)
    assert_said(refusal(pe_lab.read_result, "r.json"), expected)


def test_a_result_has_a_line_for_each_key_and_flow_and_says_what_made_it():
    result = pe_lab.simulate(pe_lab.from_dict(BRIEF), "out")
    lines = Path("out/result.json").read_text().splitlines()
    assert len(lines) == 2 + len(result) + 3
    assert json.loads("".join(lines)) == result
    made = [result["versions"][key] for key in ("packeteconomy", "python", "kernel", "plugins")]
    assert made == [version("packeteconomy"), platform.python_version(), platform.release(), {}]
    assert Path("out/result.json").stat().st_mode & 0o711 == 0o600


def test_arrays_have_the_middle_of_each_bin_and_nan_for_what_was_not_measured(result):
    series = pe_lab.arrays(result, "a")
    assert series["time_s"][:2].tolist() == pytest.approx([0.0005, 0.0015])
    assert series["queue"].tolist() == result["link"]["queue_series"]
    assert str(series["delay_ms"][-1]) == "nan"
    assert_said(refusal(pe_lab.arrays, result, "c"), ["…a flow \"c\": the flows are ['a', 'b']"])


def test_a_result_of_the_first_release_names_a_chains_links_by_number(result):
    old = {key: value for key, value in result.items() if key not in ("links", "hosts")}
    for hops, names in ([], ["link"]), (result["hops"], ["link 1", "link 2"]):
        rows = pe_lab.report(old | {"hops": hops}, plot="queue").tables["link-series"]
        assert list(dict.fromkeys(row["link"] for row in rows)) == names


def test_text_that_a_spreadsheet_would_evaluate_is_guarded_and_read_back_as_it_was():
    names = ["=a", "+a", "-a", "@a", " =a", "-1.5", "'a"]
    scenario = pe_lab.from_dict({"duration": "20ms", "flow": [{"name": name} for name in names]})
    pe_lab.sweep(scenario, out="s", jobs=1)
    cells = [row["flow"] for row in csv.DictReader(Path("s/results.csv").read_text().splitlines())]
    assert cells == [f"'{name}" for name in names[:5]] + names[5:]
    assert [row["flow"] for row in pe_lab.report("s", plot="sent").rows] == names


def test_runs_go_to_fresh_folders_named_for_their_scenario_and_their_disciplines(monkeypatch):
    monkeypatch.setattr("time.strftime", lambda form: re.sub(r"%\w", "0", form))
    name = "my run-" + "x" * 40
    Path(f"{name}.toml").write_text('duration = "20ms"\n[[flow]]\nname = "a"')
    for _ in range(2):
        call("sim", f"{name}.toml", "--json")
    call("sim", f"{name}.toml", "--no-report", "--discipline", "fifo,fq_codel")
    stem = f"results/my_run-{'x' * 33}-000-000"
    assert {str(path) for path in Path("results").rglob("?*.*")} == {
        *(f"{stem}{number}/result.json" for number in ("", "-2")),
        *(f"{stem}-3/{inner}/result.json" for inner in ("fifo", "fq_codel")),
    }
    assert json.loads(call("sim", f"{stem}/result.json", "--json"))["name"] == name


def test_a_folder_that_cannot_take_a_run_is_refused_by_name(monkeypatch):
    scenario = pe_lab.from_dict(BRIEF)
    pe_lab.simulate(scenario, "done")
    Path("file").touch()
    Path("linked").mkdir()
    os.symlink("nowhere", "linked/result.json")
    Path("mine").mkdir()
    Path("mine/result.json").write_text("mine")
    for out, words in {
        "done": "done holds an earlier run (result.json): …",
        "file": "cannot write to file (Not a directory): …",
        "linked": "linked/result.json is a link, …",
        "mine": "mine/result.json is not as an earlier run left it, …",
    }.items():
        assert_said(refusal(pe_lab.simulate, scenario, out), [words])
    monkeypatch.setattr("shutil.disk_usage", lambda _: type("Usage", (), {"free": 2**20 - 1}))
    assert_said(refusal(pe_lab.simulate, scenario, "new"), ["the disk under new is full…"])
    assert not Path("new").exists()


def test_the_progress_of_runs_and_sweeps_rises_to_1_under_their_names(monkeypatch):
    class Stage(list):
        def __init__(self, name):
            shown[name] = self

        def __enter__(self):
            return self.append

        def __exit__(self, *_):
            pass

    shown = {}
    monkeypatch.setattr("pe_lab.cli.terminal.progress_bar", Stage)
    call("sim", "small", "--seeds", "3", "--json")
    for seeds in "1", "4":
        call(
            "sweep", "small", "--set=duration=1s", "--seeds", seeds, "--out", "s", "--plot", "sent"
        )
    *first, second, third = shown.pop("trade")
    assert (0 < min(first) <= max(first) <= 1 / 3, second, third) == (True, 0.5, 1)
    assert shown == {"1 runs": [1], "4 runs": [0.5, 0.75, 1]}


def test_repeats_name_the_flows_that_have_a_figure_in_only_some_seeds():
    flows = ",".join(f"{{name='{n}',bytes=9,timeout='9s'}}" for n in range(9))
    words = "sim", "small", f"--set=flow=[{flows}]", "--set=warmup=0s", "--set=duration=40ms"
    words += "--set=link.loss=0.5", "--set=router.capacity=20", "--json"
    alone = [json.loads(call(*words, f"--set=seed={seed}"))["flows"] for seed in (1, 2, 3)]
    counts = [sum(flow["delivered"] for flow in same) for same in zip(*alone, strict=True)]
    assert set(counts) == {0, 1, 2, 3}
    said = json.loads(call(*words, "--seeds=3"))["warnings"]
    expected = [
        f'Flow "{name}" {what} in only {count} of 3 seeds, …'
        for what in ("has a delay", "finished a transfer")
        for name, count in enumerate(counts)
        if count in (1, 2)
    ]
    assert_said([line for line in said if " in only " in line], expected)


def test_a_shipped_scenario_is_copied_with_its_files_and_over_none_of_the_users():
    listing = " ".join(call("scenarios").split())
    assert "fiat The paper's Scenario 2. lying" in listing
    Path("in").mkdir()
    call("scenarios", "Cellular.toml", "in")
    call("scenarios", "cellular", "in/again.toml")
    copied = {path.name for path in Path("in").iterdir()}
    (trace,) = copied - {"cellular.toml", "again.toml"}
    assert Path("in", trace).read_bytes() == (ROOT / "pe_lab/topologies" / trace).read_bytes()
    assert pe_lab.load("in/again.toml") == pe_lab.load("cellular")
    Path("in", trace).write_text("mine")
    for words, message in {
        ("cellular", "in/third.toml"): f"in/{trace} exists: … after cellular",
        ("paper", "no/where.toml"): "there is no folder no",
        ("papr",): 'there is no shipped scenario "papr"; did you mean "paper"?',
    }.items():
        assert_said(refusal(call, "scenarios", *words), [message])


def test_a_series_is_stored_to_6_decimals_and_a_queues_to_3():
    def decimals(values):
        return max(len(f"{value:.9f}".rstrip("0").partition(".")[2]) for value in values if value)

    odd = {"link.rate": "7mbit", "duration": "0.7s", "flow.b.delay_cost": "1.2345/ms"}
    result = pe_lab.simulate(pe_lab.from_dict(BRIEF, odd | {"flow.a.load": 0.7}))
    a, b = result["flows"]
    series = [b["series"]["delay_ms"], b["series"]["wealth_rate"], b["delay_percentiles_ms"]]
    series += [a["transfers"][key] for key in ("completion_percentiles_ms", "slowdown_percentiles")]
    assert {decimals(values) for values in series} == {6}
    assert decimals(result["link"]["queue_series"]) == 3


def test_a_study_says_so_when_a_worker_is_killed_or_a_run_measures_nothing(monkeypatch):
    def nothing(scenarios):
        return [{"flows": [{"benefit_rate": None}] * 3}] * len(scenarios)

    deviations = pe_lab.theory.deviation.deviations
    assert_said(refusal(deviations, "small", "business", [], 2, nothing), ["a run measured noth…"])
    monkeypatch.setattr("pe_lab.studies.repeats.simulate", lambda plan: os._exit(1))
    assert_said(refusal(deviations, "small", "business", [], 2), ["a worker process was killed…"])


def test_a_page_of_the_users_stops_only_a_run_that_would_write_one():
    Path("report.html").write_text("mine")
    words = "sim", "small", "--set=duration=1s", "--out", "."
    assert_said(refusal(call, *words), ["report.html is not as an earlier run left it…"])
    call(*words, "--no-report")
    assert (Path("report.html").read_text(), Path("result.json").exists()) == ("mine", True)


def test_a_disk_that_knows_no_owners_takes_a_result_under_sudo(monkeypatch):
    def refuse(*ids):
        asked.append(ids[1:])
        raise PermissionError

    asked = []
    monkeypatch.setattr("os.geteuid", lambda: 0)
    monkeypatch.setattr("os.fchown", refuse)
    monkeypatch.setenv("SUDO_UID", "12")
    monkeypatch.setenv("SUDO_GID", "34")
    assert pe_lab.simulate(pe_lab.from_dict(BRIEF), "out") == pe_lab.read_result("out")
    assert set(asked) == {(12, 34)}


def test_force_removes_each_chart_that_a_page_of_the_first_release_shows():
    titles = "Delay|Wealth|Places in the queue|Throughput|Queue length|Who pays whom|Money|Prices"
    headings = "".join(f"<h2>{title}</h2>" for title in titles.split("|"))
    Path("report.html").write_text(f"\n<h1>PacketEconomy report</h1>\n{headings}")
    Path("report").mkdir()
    for stem in "delay", "wealth", "places", "throughput", "queue", "payments", "money", "prices":
        for kind in "svg", "pdf":
            Path(f"report/{stem}.{kind}").touch()
    for stem in "flows", "series", "delay-percentiles", "payments":
        Path(f"report/{stem}.csv").touch()
    call("sim", "small", "--set=duration=1s", "--out", ".", "--force", "--no-report")
    assert sorted(os.listdir()) == [".pe-manifest", "result.json"]


def test_a_fresh_folder_is_removed_if_nothing_comes_of_the_run():
    with pytest.raises(pe_lab.Failure):
        call("sim", "small", "--set=flow.business.strategy=absent:Mine")
    assert not list(Path().glob("results/*"))
