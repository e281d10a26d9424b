import os
import re
import signal
import sys

from pe_lab.engines.emulator import placement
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

        def apart():
            placed.review()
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
