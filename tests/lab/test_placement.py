import os
import re
import signal
import sys
from pathlib import Path

import pytest

from pe_lab.engines.emulator import awake, placement, precedence
from pe_lab.engines.testbed.processes import Loads
from support.commands import run, start, wait_until


def test_a_router_has_a_core_to_itself_only_while_it_is_busy(monkeypatch):
    # Any use of the processor counts as busy here, so that a loaded machine gives the same answer.
    monkeypatch.setattr(placement, "_BUSY", 0.001)
    monkeypatch.setattr(placement, "_CALM", 0.001)
    cores = os.sched_getaffinity(0)
    router = start(sys.executable, "-c", "while True: pass")
    host = start("sleep", "100")
    try:
        placed = placement.Placement([router.pid], [host.pid])
        loads = Loads([router.pid, host.pid])

        def apart():
            placed.review(loads.measure())
            return not os.sched_getaffinity(router.pid) & os.sched_getaffinity(host.pid)

        wait_until(apart)
        assert os.sched_getaffinity(router.pid) | os.sched_getaffinity(host.pid) == cores
        router.send_signal(signal.SIGSTOP)
        wait_until(lambda: not apart())
        assert os.sched_getaffinity(router.pid) == os.sched_getaffinity(host.pid) == cores
    finally:
        for process in (router, host):
            process.kill()
            process.communicate()


def test_the_first_busy_router_gets_the_spared_core_and_the_next_keeps_its_own(monkeypatch):
    given = {}
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1, 2, 3})
    monkeypatch.setattr(os, "sched_setaffinity", given.__setitem__)
    placement.Placement([10, 11], [12], spared=1).review({10: (0.9, 3), 11: (0.9, 2)})
    assert given == {10: {1}, 11: {2}, 12: {0, 3}}


def test_a_daemons_niceness_also_counts_against_other_sessions():
    code = """
from pathlib import Path
from pe_router.dataplane.tuning import be_punctual
be_punctual(19)
group = Path("/proc/self/autogroup")
print(group.read_text() if group.exists() else "")
"""
    own, shared = (
        run(sys.executable, "-c", code, start_new_session=leads).stdout for leads in (True, False)
    )
    assert ("nice 19" in own) == os.path.exists("/proc/self/autogroup")
    assert "nice 19" not in shared


def test_a_daemon_asks_for_the_shortest_time_slice():
    code = """
from pe_router.dataplane.tuning import be_punctual
be_punctual(19)
print(open("/proc/self/sched").read())
"""
    slices = re.findall(r"se\.slice\s*:\s*(\d+)", run(sys.executable, "-c", code).stdout)
    has_slices = tuple(map(int, re.findall(r"\d+", os.uname().release)[:2])) >= (6, 12)
    assert (slices == ["100000"]) == has_slices


@pytest.mark.parametrize(
    ("loads", "real_time"),
    [
        ([(0.3, 0.3)], True),
        ([(0.5, 0.1)], False),
        ([(0.1, 0.1), (0.6, 0.1)], True),
        ([(0.1, 0.1), (0.1, 0.7)], False),
        ([(0.1, 0.1), (0.7, 0.1), (0.5, 0.1)], False),
        ([(0.1, 0.1), (0.7, 0.1), (0.3, 0.1)], True),
        ([(0.3, 0.3, 0.3)], False),
    ],
)
def test_daemons_are_real_time_only_while_each_and_all_have_time_to_spare(
    monkeypatch, loads, real_time
):
    given = {}
    monkeypatch.setattr(precedence, "Path", lambda path: Path(path.replace("/", "-")))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})
    monkeypatch.setattr(os, "sched_getscheduler", lambda _: os.SCHED_OTHER)
    monkeypatch.setattr(os, "sched_setscheduler", lambda pid, _, p: given.update({pid: p[0]}))
    watcher = precedence.Precedence([0], range(1, len(loads[0])))
    for row in loads:
        watcher.review({pid: (load, 0) for pid, load in enumerate(row)})
    assert (given.get(0, 0), given.get(1, 0)) == ((2, 1) if real_time else (0, 0))
    assert real_time or Path("-proc-1-timerslack_ns").exists() == bool(given)


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000\n", "a/cpu.max": "150000 100000\n"}, 1.5),
        ("0::/", {"cpu.max": "max 100000\n"}, float("inf")),
        (
            "2:cpu:/x\n0::/",
            {"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000"},
            0.5,
        ),
        (
            "2:cpu:/",
            {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000"},
            float("inf"),
        ),
    ],
)
def test_a_cpu_quota_is_found_in_either_kind_of_cgroup_and_above_it(membership, files, cores):
    for name, text in (files | {"membership": membership}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    assert awake.quota(Path(), Path("membership")) == cores
