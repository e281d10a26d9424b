"""However a forced run ends, its folder holds the old run whole or the new one."""

import itertools
import json
import os
import shutil
import signal
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest

import pe_lab
from pe_lab.report import style
from pe_lab.results.store.folders import output_folder
from pe_lab.studies import runs
from support.commands import pe, start_pe, wait_until

OUT = Path("out")
CHANGES = {"os.link", "os.rename", "os.remove", "os.mkdir", "os.rmdir"}
OLD = {"duration": "20ms", "hop": [{}], "flow": [{"name": "old", "window": 3}]}
NEW = {"duration": "20ms", "flow": [{"name": "new", "window": 2}]}


@pytest.fixture(autouse=True)
def no_rendering(monkeypatch):
    monkeypatch.setattr(style, "render", lambda figure, kind: b"<svg></svg>")


def simulate(data, disciplines, out=OUT, **options):
    engine = runs.Simulator(log=True)
    scenarios = [pe_lab.from_dict(data, {"router.discipline": name}) for name in disciplines]
    runs.run_side_by_side(runs.plans_for(scenarios, engine), engine, out, force=True, **options)


def contents(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def run_in(folder):
    """The result, and what the files that it lists hold, as any program would read them."""
    result = json.loads((folder / "result.json").read_text())
    logs = {Path(name).name: (folder / name).read_bytes() for name in result.pop("files")}
    return result, logs


def is_stopped(job, change, stop):
    """Do the job in a child, which gets this signal before its Nth change to a file."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, 130, -stop)
        return status != 0
    changes, status = itertools.count(), 1

    def count(event, arguments):
        makes_a_file = event == "open" and arguments[2] & os.O_CREAT
        if (makes_a_file or event in CHANGES) and next(changes) == change:
            signal.raise_signal(stop)

    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.addaudithook(count)
        job()
        status = 0
    except KeyboardInterrupt:
        status = 130
    finally:
        os._exit(status)


@pytest.mark.slow
@pytest.mark.parametrize(("stop", "stride"), [(signal.SIGKILL, 1), (signal.SIGINT, 4)])
def test_a_run_that_is_stopped_at_any_step_leaves_the_old_run_or_the_new(stop, stride):
    old, new, seen = Path("old"), Path("new"), set()
    simulate(OLD, ["fifo"], old)
    pe_lab.report(old, old, plot="queue")
    simulate(NEW, ["fifo"], new)
    for folder in old, new:
        (folder / "mine.csv").write_text("mine")

    def named(folder):
        assert run_in(folder) == run_in(new)

    for change in itertools.count(1, stride):
        shutil.rmtree(OUT, ignore_errors=True)
        shutil.copytree(old, OUT)
        if not is_stopped(lambda: simulate(NEW, ["fifo"], cut_short=named), change, stop):
            break
        is_new = run_in(OUT) == run_in(new)
        assert is_new or run_in(OUT) == run_in(old), change
        assert not (is_new and (OUT / "report.html").exists()), change
        seen.add(is_new)
        with output_folder(OUT):  # as any next job does
            pass
        assert contents(OUT) in ([contents(new)] if is_new else map(contents, (old, new))), change
        assert not (OUT / ".pe-aside").exists()
    assert seen == {False, True}


def test_each_discipline_is_swapped_in_by_itself_and_the_report_goes_with_the_first():
    def stage(name):
        if name == "drr":
            raise KeyboardInterrupt
        return nullcontext(lambda done: None)

    simulate(OLD, ["fifo", "drr"])
    pe_lab.report(OUT, OUT, plot="queue")
    before = contents(OUT / "drr")
    with pytest.raises(KeyboardInterrupt):
        simulate(NEW, ["fifo", "drr"], stage=stage)
    assert sorted(os.listdir(OUT)) == ["drr", "fifo"]
    assert run_in(OUT / "fifo")[0]["flows"][0]["name"] == "new"
    assert contents(OUT / "drr") == before


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_stopping_pe_sim_while_it_logs_keeps_the_earlier_run_and_names_no_folder(stop):
    simulate(OLD, ["fifo"])
    before = contents(OUT)
    runner = start_pe("sim", "paper", "--set=duration=600s", "--log", "--force", "--out", OUT)
    log = OUT / ".pe-aside/packets.csv"
    wait_until(lambda: log.exists() and log.stat().st_size)
    runner.send_signal(stop)
    assert runner.communicate()[1] == "pe: interrupted\n" * (stop == signal.SIGINT)
    left = contents(OUT)
    assert before.items() <= left.items()
    assert stop == signal.SIGKILL or left == before


def test_a_file_that_is_put_in_the_way_of_a_killed_swap_is_kept_and_so_is_the_run():
    def job():
        def kill(event, arguments):
            if event == "os.rename" and arguments[1] == "packets.csv":
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(kill)
        simulate(NEW, ["fifo"])

    simulate(OLD, ["fifo"])
    assert is_stopped(job, None, signal.SIGKILL)
    new = run_in(OUT)
    assert new[0]["flows"][0]["name"] == "new"
    (OUT / "hosts.csv").write_text("mine")
    with pytest.raises(pe_lab.Failure, match=r"hosts\.csv"):
        simulate(OLD, ["fifo"])
    assert run_in(OUT) == new
    (OUT / "hosts.csv").rename("mine")
    pe_lab.report(OUT, OUT, plot="queue")
    assert run_in(OUT) == new
    assert not (OUT / ".pe-aside").exists()


def test_several_disciplines_take_the_place_of_a_single_run():
    simulate(OLD, ["fifo"])
    simulate(NEW, ["fifo", "drr"])
    assert sorted(os.listdir(OUT)) == ["drr", "fifo"]


@pytest.mark.namespaces
def test_a_forced_real_run_whose_server_is_misspelt_keeps_the_earlier_run():
    simulate(OLD, ["fifo"])
    before = contents(OUT)
    flow = 'name = "a"\nkind = "command"\ncommand = "true"\nserver = "sleep --misspelt"'
    Path("s.toml").write_text(f'duration = "1s"\n[[flow]]\n{flow}')
    done = pe("run", "s.toml", "--log", "--capture", "--force", "--out", OUT, status=1)
    assert 'the server of "a"' in done.stderr
    assert contents(OUT) == before


@pytest.mark.namespaces
def test_a_forced_real_run_saves_no_checkpoint_over_the_earlier_run_but_ctrl_c_swaps(monkeypatch):
    monkeypatch.setattr("pe_lab.engines.emulator.run._CHECKPOINT_EVERY", 1)
    simulate(OLD, ["fifo"])
    old, named = run_in(OUT), []

    def progress(done):
        assert run_in(OUT) == old
        if done > 0.005:
            raise KeyboardInterrupt

    command = {"name": "c", "kind": "command", "command": "echo hello"}
    scenario = pe_lab.from_dict({"duration": "100s", "flow": [*NEW["flow"], command]})
    engine = runs.Emulator(log=True, capture=True)
    plans = runs.plans_for([scenario], engine)
    hooks = {"stage": lambda name: nullcontext(progress), "cut_short": named.append}
    with pytest.raises(KeyboardInterrupt):
        runs.run_side_by_side(plans, engine, OUT, force=True, **hooks)
    result, files = run_in(OUT)
    assert (named, result["complete"]) == ([OUT], False)
    assert sorted(os.listdir(OUT)) == sorted([".pe-manifest", "result.json", *files])
    assert "2-c.err" not in files
    assert files[result["flows"][1]["output"]] == b"hello\n"
    assert b",new," in files["packets.csv"]
    assert files["left1.pcap"]
