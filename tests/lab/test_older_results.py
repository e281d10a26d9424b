"""What earlier releases stored is read in today's layout, and replaced by --force."""

import copy
import hashlib
import json
import os
import shutil
from pathlib import Path

import pytest

import pe_lab
from pe_lab.report import opening, style, tables
from pe_lab.results.store.damage import damage
from pe_lab.results.store.folders import output_folder
from pe_lab.studies import runs
from pe_lab.studies.paper import run as paper
from support.commands import ROOT

DATA = ROOT / "tests/data"
STORED = sorted(str(path.relative_to(DATA)) for path in DATA.rglob("result*.json"))
BRIEF = {"duration": "50ms", "flow": [{"name": "a", "window": 3}]}


@pytest.fixture(autouse=True)
def no_rendering(monkeypatch):
    monkeypatch.setattr(style, "render", lambda figure, kind: b"<svg></svg>")


def holds(new, old):
    """Whether `new` is `old`, with nothing but keys added."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], old[key]) for key in old)
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def force_a_run(out):
    engine = runs.Simulator()
    plans = runs.plans_for([pe_lab.from_dict(BRIEF)], engine)
    runs.run_side_by_side(plans, engine, Path(out), force=True)
    return sorted(str(path.relative_to(out)) for path in Path(out).rglob("[!.]*"))


@pytest.mark.parametrize("name", STORED)
def test_reading_only_adds_keys_and_a_dictionary_is_reported_as_its_file_is(name):
    raw = json.loads((DATA / name).read_text())
    before, read = copy.deepcopy(raw), pe_lab.read_result(DATA / name)
    assert holds(read, raw)
    assert damage(read) is None
    assert pe_lab.report(raw, plot="queue").tables == pe_lab.report(read, plot="queue").tables
    assert raw == before


def test_the_first_releases_chain_gets_todays_links_with_null_for_what_was_not_stored():
    path = DATA / "8b6dd18/chain-result/result.json"
    old, again = pe_lab.read_result(path), pe_lab.simulate(pe_lab.load(path))
    settings = "name", "from", "to", "discipline", "buffer_packets", "propagation_ms"
    for link, today in zip(old["links"], again["links"], strict=True):
        assert link.keys() == today.keys()
        assert [link[key] for key in settings] == [today[key] for key in settings]
        assert [link["trades"], link["flows"], link["capacity_series"]] == [None] * 3
    assert [link["utilisation"] for link in old["links"]] == [0.78952, 0.961424, 0.130816, 0.131008]
    assert [old["hosts"], old["flows"][0]["path"], old["flows"][0]["base_rtt_ms"]] == [None] * 3
    assert opening.links({"old": old}).rows == [
        ["link 1", "trade", "12", "2", "30"],
        ["link 2", "trade", "10", "2", "30"],
    ]


def test_an_older_result_runs_again_without_timing_noise_and_a_report_tells_the_two_apart():
    old = pe_lab.read_result(DATA / "bab9647/map-result")
    again = pe_lab.simulate(pe_lab.load(old))
    noisy = pe_lab.simulate(pe_lab.load(old, {"flow.*.timing_noise": True}))
    delays = [run["flows"][0]["delay_ms"]["mean"] for run in (old, again, noisy)]
    assert delays[0] == delays[1] != delays[2]
    assert [pe_lab.load(run).flow[0].timing_noise for run in (again, noisy)] == [False, True]
    assert opening.flows({"old": old, "new": noisy}).rows[0][1] == "aimd, no timing noise / aimd"
    old["scenario"]["flow"].append(old["scenario"]["flow"][0] | {"name": "added"})
    del old["scenario"]["flow"][-1]["ip_version"]
    assert pe_lab.load(old).flow[-1].timing_noise


def test_the_first_releases_classes_and_seeds_are_shown():
    raw = json.loads((DATA / "8b6dd18/chain-result/result.json").read_text())
    raw["classes"] = [raw["flows"][0] | {"name": "c", "router": router} for router in (1, 2)]
    mean = {"mean": 2.0, "low": 1.0, "high": 3.0}
    flow = {"name": "voice"} | dict.fromkeys(("delay_rounds", "throughput_bps", "money"), mean)
    raw["repeats"] = {"seeds": [1, 2], "wealth_rate": mean, "flows": [flow]}
    Path("result.json").write_text(json.dumps(raw))
    old = pe_lab.read_result(".")
    names = [row[0] for row in tables.flows({"old": old}).rows]
    assert names[2:] == ["class c on link 1", "class c on link 2"]
    assert tables.intervals(old).rows[0][:3] == ["voice", "–", "2.00 ± 1.00"]


def test_an_old_result_whose_scenario_is_damaged_is_refused_by_a_report():
    raw = json.loads((DATA / "result-1.json").read_text())
    raw["scenario"]["link"]["delay"] = "soon"
    with pytest.raises(pe_lab.BadInput, match=r"damaged.*does not describe"):
        pe_lab.report(raw)


def test_force_replaces_a_run_whose_page_has_digests_and_spares_an_edited_table():
    shutil.copytree(DATA / "bab9647/plugin-result", "out")
    Path("out/report").mkdir()
    Path("out/report/flows.csv").write_text("ours")
    Path("out/report/series.csv").write_text("edited")
    digest = hashlib.sha256(b"ours").hexdigest()
    tags = [
        f'<meta name="packeteconomy-file" content="report/{stem}.csv {digest}">\n'
        for stem in ("flows", "series")
    ]
    Path("out/report.html").write_text("".join(tags) + "<h1>PacketEconomy report</h1>\n")
    assert force_a_run("out") == ["report", "report/series.csv", "result.json"]


@pytest.mark.parametrize("manifest", [None, "{", '{"jobs": {"run": {"../mine": null}}}'])
def test_force_replaces_a_run_whose_manifest_is_lost_and_spares_a_later_edit(manifest):
    pe_lab.report(pe_lab.simulate(pe_lab.from_dict(BRIEF), "out", log=True), "out", plot="queue")
    Path("out/.pe-manifest").unlink()
    if manifest:
        Path("out/.pe-manifest").write_text(manifest)
    Path("mine").touch()
    os.utime("out/report/flows.csv", (Path("mine").stat().st_mtime + 100,) * 2)
    assert force_a_run("out") == ["report", "report/flows.csv", "result.json"]
    assert Path("mine").exists()


def test_a_manifest_that_outlives_its_files_does_not_claim_the_users():
    pe_lab.simulate(pe_lab.from_dict(BRIEF), "out", log=True)
    for path in Path("out").glob("[!.]*"):
        path.unlink()
    Path("out/packets.csv").write_text("mine")
    assert force_a_run("out") == ["packets.csv", "result.json"]


def test_a_sweep_whose_manifest_is_lost_is_resumed_and_its_plots_replaced():
    pe_lab.sweep(pe_lab.from_dict(BRIEF), out="out", jobs=1)
    before = sorted(os.listdir("out"))
    Path("out/.pe-manifest").unlink()
    assert pe_lab.sweep(pe_lab.from_dict(BRIEF), out="out", jobs=1).resumed == 1
    assert sorted(os.listdir("out")) == before


def test_an_evaluation_with_no_manifest_is_known_by_its_claims():
    for name in paper._FILES:
        Path(name).write_text("subject,paper,ours,verdict,low,high,emulated\n")
    with output_folder(Path()) as folder:
        assert sorted(folder.claim("paper")) == sorted(paper._FILES)
