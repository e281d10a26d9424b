import os
import shutil
import signal
import socket
import sys
from pathlib import Path

import pandas
import pytest

from support.commands import PE, ROOT, all_gone, descendants, pe, run, start, wait_until

GRID = "--vary", "router.trading_periods=1,10", "--seeds", "3"
SUICIDAL = """
import os
from pe_router.queues.fifo import Fifo
class Dies(Fifo):
    def enqueue(self, packet, now):
        os.kill(os.getpid(), 9)
"""


def points(folder):
    return len(list(Path(folder, "points").glob("*.json")))


@pytest.mark.slow
def test_a_sweep_has_a_row_for_each_point_seed_and_flow_and_plots_its_means():
    pe("sweep", "paper", *GRID, "--out", "out")
    rows, summary = pandas.read_csv("out/results.csv"), pandas.read_csv("out/summary.csv")
    assert len(rows.drop_duplicates(["router.trading_periods", "seed", "flow"])) == len(rows) == 12
    assert summary.delay_rounds_mean[0] == pytest.approx(rows.delay_rounds_mean[0:6:2].mean())
    assert summary.delay_rounds_mean_high[2] < summary.delay_rounds_mean_low[0]
    assert Path("out/delay.pdf").exists()
    assert "another sweep" in pe("sweep", "voice", *GRID, "--out", "out", status=2).stderr
    pe("sweep", "voice", "--set", "router.discipline=no:Such", "--out", "out", "--force", status=1)
    assert sorted(os.listdir("out")) == [".pe-manifest", "points", "results.csv", "sweep.json"]


@pytest.mark.slow
def test_an_interrupted_sweep_resumes_to_the_same_rows():
    words = "sweep", "paper", "--set", "duration=60s", "--seeds", "12", "--plot=delay", "--out"
    first = start(PE, *words, "resumed", process_group=0)
    wait_until(lambda: points("resumed"))
    workers = descendants(first.pid)
    os.killpg(first.pid, signal.SIGINT)
    assert first.communicate()[1] == "pe: interrupted\n"
    assert all_gone(workers)
    done = points("resumed")
    assert f"of which {done} were already done" in pe(*words, "resumed").stdout
    pe(*words, "whole")
    assert Path("resumed/results.csv").read_text() == Path("whole/results.csv").read_text()


@pytest.mark.slow
def test_a_stored_sweep_of_format_1_is_resumed():
    stored = ROOT / "tests/data/sweep-1"
    shutil.copytree(stored, "out")
    done = pe("sweep", "out/scenario.toml", "--seeds", "2", "--out", "out")
    assert "of which 1 were already done" in done.stdout
    before, after = pandas.read_csv(stored / "results.csv"), pandas.read_csv("out/results.csv")
    pandas.testing.assert_frame_equal(
        after[:1][before.columns], before, check_dtype=False, check_exact=True
    )


@pytest.mark.slow
def test_a_refused_point_and_a_dying_worker_cost_only_their_own_rows():
    Path("fatal.py").write_text(SUICIDAL)
    words = "--vary", "router.discipline=fifo,fatal:Dies,nosuch,trade", "--seeds", "2"
    assert "4 runs failed" in pe("sweep", "small", *words, "--out", "out", status=1).stderr
    rows = pandas.read_csv("out/results.csv").groupby("router.discipline").error.count()
    assert dict(rows) == {"fatal:Dies": 2, "fifo": 0, "nosuch": 2, "trade": 0}
    assert (
        "did you mean" in pe("sweep", "small", "--vary", "sed=1,2", "--out", "x", status=2).stderr
    )


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, in a folder that holds nothing of the client's."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (tmp_path / "elsewhere").mkdir()
    address, dask = f"tcp://127.0.0.1:{port}", Path(sys.executable).with_name("dask")
    common = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    roles = [("scheduler", "--port", port)] + [
        ("worker", address, "--no-nanny", "--nthreads", 1)
    ] * 2
    with (tmp_path / "elsewhere/log").open("w") as log:
        options = {"cwd": tmp_path / "elsewhere", "stdout": log, "stderr": log}
        processes = [start(dask, *role, *common, **options) for role in roles]
    try:
        wait_until(lambda: Path(log.name).read_text().count("Registered to") == 2, 60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_dask_gives_the_same_rows_with_no_shared_file_even_if_a_worker_is_lost(cluster):
    address, workers = cluster
    for name in ("topologies/cellular.toml", "topologies/wandering.trace", "docs/examples/edf.py"):
        shutil.copy(ROOT / name, ".")
    words = "sweep", "cellular.toml", "--vary", "router.discipline=trade,edf:EarliestDeadline"
    words += "--seeds", "8", "--set", "duration=40s", "--plot=delay"
    pe(*words, "--out", "local")
    client = start(PE, *words, "--out", "dask", "--scheduler", address)
    wait_until(lambda: points("dask"))
    for name in ("cellular.toml", "wandering.trace", "edf.py"):
        Path(name).unlink()
    workers[0].kill()
    assert client.communicate()[1] == ""
    assert client.returncode == 0
    assert Path("dask/results.csv").read_text() == Path("local/results.csv").read_text()


def test_dasks_own_warnings_do_not_reach_the_user():
    code = """
import contextlib, logging, pe_lab
from pe_lab.studies.sweep.workers import on_dask
with contextlib.suppress(pe_lab.BadInput):
    next(on_dask([], "no://address"))
logging.getLogger("distributed.client").warning("Couldn't gather 1 keys, rescheduling")
"""
    assert run(sys.executable, "-c", code).stderr == ""


@pytest.mark.slow
@pytest.mark.parametrize(
    "address", ["no://127.0.0.1:1", "127.0.0.1", "127.0.0.1:99999", "tls://127.0.0.1:1"]
)
def test_a_mistyped_scheduler_is_refused_in_one_line(address):
    done = pe("sweep", "small", "--out", "out", "--scheduler", address, status=2)
    assert address in done.stderr
    assert done.stderr.count("\n") == 1
