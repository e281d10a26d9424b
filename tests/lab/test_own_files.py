"""Output never harms a file that is not its own: the user's, a link's target, or a late comer."""

import os
import re
from contextlib import contextmanager
from pathlib import Path

import pytest

import pe_lab
from pe_lab.report import write
from pe_lab.results.store import disk
from pe_lab.studies import runs
from pe_lab.studies.api import report_stored
from pe_lab.studies.paper import run as paper
from pe_lab.studies.paper.sizes import QUICK
from pe_lab.studies.sweep.run import sweep

OUT = Path("out")
LOGS = ["packets.csv", "trades.csv", "hosts.csv"]


def brief(discipline="fifo"):
    flow = {"name": "a", "window": 3}
    return pe_lab.from_dict(
        {"duration": "50ms", "flow": [flow], "router": {"discipline": discipline}}
    )


def simulate(*disciplines, **options):
    engine = runs.Simulator(log=True)
    plans = runs.plans_for(map(brief, disciplines or ["fifo"]), engine)
    return runs.run_side_by_side(plans, engine, OUT, force=True, report_follows=True, **options)


def meanwhile(action):
    """A stage that acts once the folder has been checked."""

    @contextmanager
    def stage(name):
        action()
        yield lambda done: None

    return stage


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture
def few_charts(monkeypatch):
    monkeypatch.setattr(write, "CHARTS", {key: write.CHARTS[key] for key in ("queue", "prices")})


JOBS = {
    "run": simulate,
    "runs": lambda: simulate("fifo", "drr"),
    "sweep": lambda: sweep(brief(), OUT, {}, force=True),
    "paper": lambda: paper.evaluate(QUICK, OUT, emulate=True, force=True),
}
NEEDED = {
    "run": ["result.json", "packets.csv", "report.html", "report/prices.pdf", "report/flows.csv"],
    "runs": ["drr/result.json", "drr/trades.csv", "report/flows.csv"],
    "sweep": ["results.csv", "summary.csv", "sweep.json", "delay.pdf"],
    "paper": ["claims.csv", "deviations.csv", "experiment-2.png"],
}


@pytest.mark.parametrize("kind", ["file", "link", "dangling link", "hard link", "pipe"])
@pytest.mark.parametrize(("job", "name"), [(job, n) for job in NEEDED for n in NEEDED[job]])
def test_a_name_that_is_taken_refuses_the_job_even_by_force(job, name, kind):
    path, precious = OUT / name, Path("precious").absolute()
    path.parent.mkdir(parents=True)
    precious.write_text("mine")
    {
        "file": lambda: path.write_text("mine"),
        "link": lambda: path.symlink_to(precious),
        "dangling link": lambda: path.symlink_to(precious.with_name("absent")),
        "hard link": lambda: path.hardlink_to(precious),
        "pipe": lambda: os.mkfifo(path),
    }[kind]()
    before = everything()
    with pytest.raises(pe_lab.BadInput, match=re.escape(name)):
        JOBS[job]()
    assert everything() == before


@pytest.mark.parametrize(("job", "name"), [("run", "report"), ("runs", "drr"), ("sweep", "points")])
def test_a_link_in_an_inner_folders_place_is_refused(job, name):
    OUT.mkdir()
    Path("elsewhere").mkdir()
    (OUT / name).symlink_to("../elsewhere")
    before = everything()
    with pytest.raises(pe_lab.BadInput, match=f"{name} is a link"):
        JOBS[job]()
    assert everything() == before


def test_the_folder_that_the_user_names_may_be_a_link():
    Path("scratch").mkdir()
    OUT.symlink_to("scratch")
    simulate()
    assert sorted(os.listdir("scratch")) == sorted([*LOGS, "result.json", ".pe-manifest"])


def test_a_link_that_appears_during_a_run_is_not_followed():
    Path("precious").write_text("mine")
    with pytest.raises(pe_lab.Failure, match="has appeared"):
        simulate(stage=meanwhile(lambda: (OUT / "trades.csv").symlink_to("../precious")))
    assert Path("precious").read_text() == "mine"
    assert (OUT / "trades.csv").is_symlink()
    assert pe_lab.read_result(OUT)["files"] == ["packets.csv", "hosts.csv"]


def test_a_folder_that_becomes_a_link_during_a_sweep_is_not_followed():
    def swap():
        (OUT / "points").rename("elsewhere")
        (OUT / "points").symlink_to("../elsewhere")

    with pytest.raises(pe_lab.Failure, match="a link or a file"):
        sweep(brief(), OUT, {}, stage=meanwhile(swap))
    assert not os.listdir("elsewhere")


def test_a_file_that_takes_the_results_name_during_a_run_costs_neither():
    with pytest.raises(pe_lab.Failure, match=r"result-2\.json"):
        simulate(stage=meanwhile(lambda: (OUT / "result.json").write_text("mine")))
    assert (OUT / "result.json").read_text() == "mine"
    assert pe_lab.read_result(OUT / "result-2.json")["files"] == LOGS


def test_force_leaves_a_hard_linked_backup_as_it_was():
    simulate()
    for name in os.listdir(OUT):
        Path(name).hardlink_to(OUT / name)
    backup = {name: Path(name).read_bytes() for name in os.listdir(OUT)}
    simulate("drr")
    assert {name: Path(name).read_bytes() for name in backup} == backup
    assert (OUT / "result.json").read_bytes() != backup["result.json"]


@pytest.mark.namespaces  # only root can give a file away
def test_under_sudo_only_what_the_job_made_is_handed_over(monkeypatch):
    monkeypatch.setenv("SUDO_UID", "1234")
    monkeypatch.setenv("SUDO_GID", "4321")
    simulate(stage=meanwhile((OUT / "late").touch))
    owners = {path.name: path.stat().st_uid for path in (OUT, *OUT.iterdir())}
    made = "out", ".pe-manifest", "result.json", *LOGS
    assert owners == {"late": 0} | dict.fromkeys(made, 1234)


def test_a_file_system_without_hard_links_is_written_as_safely(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(1, "Operation not permitted")

    monkeypatch.setattr(os, "link", refuse)
    simulate()
    assert pe_lab.read_result(OUT)["complete"]
    Path("mine").write_text("mine")
    with pytest.raises(disk.InTheWay):
        disk.write_file(Path("mine"), "ours")


def test_a_report_replaces_its_own_files_and_not_one_that_was_edited(few_charts):
    simulate()
    report_stored([OUT])
    (OUT / "report/prices.pdf").write_text("mine")  # there were no trades, so no such chart
    report_stored([OUT])
    assert (OUT / "report/prices.pdf").read_text() == "mine"
    (OUT / "report/flows.csv").write_text("edited")
    before = everything()
    with pytest.raises(pe_lab.BadInput, match=r"flows\.csv"):
        report_stored([OUT])
    assert everything() == before


def test_a_report_that_lists_no_files_is_known_by_the_charts_that_it_shows(few_charts):
    simulate()
    page = report_stored([OUT])
    page.write_text(re.sub("<li><code>report/.*\n", "", page.read_text()))
    (OUT / ".pe-manifest").unlink()
    for later in ("links", "link-series", "units"):  # which no such report had
        (OUT / f"report/{later}.csv").unlink(missing_ok=True)
    (OUT / "report/prices.pdf").write_text("mine")
    engine = runs.Simulator()
    runs.run_side_by_side(runs.plans_for([brief()], engine), engine, OUT, force=True)
    assert {str(path) for path in OUT.rglob("?*.*")} == {"out/result.json", "out/report/prices.pdf"}


@pytest.mark.parametrize("read", [pe_lab.read_result, pe_lab.load, lambda p: report_stored([p])])
def test_a_result_over_the_size_limit_is_refused_wherever_it_is_read(read):
    with Path("result.json").open("wb") as file:
        file.truncate((256 << 20) + 1)
    with pytest.raises(pe_lab.BadInput, match="limit of 256 MiB"):
        read(Path("result.json"))
