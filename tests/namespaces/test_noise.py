"""On a machine that stalls, a run is right or warns once. On a quiet one it does not warn."""

import json
import os
import re
import shutil
from contextlib import nullcontext, suppress
from pathlib import Path

import pytest

from pe_lab.engines.emulator.awake import why_not
from support import formulas
from support.commands import PE, all_gone, descendants, start, start_pe, wait_until
from support.core import assert_balanced, sim
from support.loads import poisson_load
from support.replay import assert_replayed
from support.shared_runs import SharedRuns
from support.stalls import stalls
from support.timing import noise_warnings, timed

FIFO = {"discipline": "fifo"}
RENO = {"name": "a", "kind": "tcp", "congestion": "reno"}
SCENARIOS = {
    "M/D/1": poisson_load(0.6, 1000) | {"duration": "9s", "warmup": "1s"},
    "tiny buffer": {"duration": "9s", "warmup": "3s", "link": {"delay": "20ms"}}
    | {"router": FIFO | {"capacity": 6}, "flow": [RENO]},
    "long path": {"duration": "9s", "warmup": "1s", "link": {"delay": "800ms"}}
    | {"router": FIFO | {"capacity": 1000}, "flow": [{"name": "a", "rate": "1mbit"}]},
}
STALLS = 2, 8, 30
CASES = [(name, ms) for name in ("M/D/1", "tiny buffer") for ms in (0, *STALLS)]


def children_running(pid, word):
    found = []
    for each in (int(known.partition("/")[0]) for known in descendants(pid)):
        with suppress(OSError):  # it has ended
            found += [each] * (word in Path(f"/proc/{each}/cmdline").read_text())
    return found


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    def of(case):
        return top / re.sub(r"\W", "", str(case))

    top = tmp_path_factory.mktemp("noise")
    return of


@pytest.fixture(scope="module")
def stalled(folder):
    """Each run's daemons are stopped for so many milliseconds, ten times a second."""

    def one(case):
        (name, ms), out = case, folder(case)
        shutil.rmtree(out, ignore_errors=True)
        out.with_suffix(".json").write_text(json.dumps({"scenario": SCENARIOS[name]}))
        runner = start_pe("run", out.with_suffix(".json"), "--json", "--log", "--out", out)
        wait_until(lambda: len(children_running(runner.pid, "emulator.agent")) == 3, 120)
        daemons = children_running(runner.pid, "emulator.agent")
        with stalls([ms], 10, 1, daemons) if ms else nullcontext():
            result = json.loads(runner.communicate()[0])
        assert_balanced(result)
        assert len(result["warnings"]) == len(noise_warnings(result)) <= 1
        return result

    return SharedRuns(one, [*CASES, ("long path", 2)])


def doubted(result, figure):
    """How far the run says that the figure may be off: in ms, or as a part."""
    found = re.search(rf'the {figure} of "a" by about ([\d.]+)( ms|%)', str(result["warnings"]))
    return float(found[1]) / (100 if found[2] == "%" else 1) if found else 0


@pytest.mark.parametrize("ms", [0, *STALLS])
def test_a_stalled_fifo_is_exact_for_the_arrivals_that_happened(stalled, folder, ms):
    assert_replayed(stalled["M/D/1", ms], folder(("M/D/1", ms)))


@pytest.mark.parametrize("ms", [0, *STALLS])
def test_m_d_1_is_right_or_the_warning_says_how_far_off(stalled, ms):
    result = stalled["M/D/1", ms]
    delay, calm = (run["flows"][0]["delay_ms"] for run in (result, sim(SCENARIOS["M/D/1"])))
    theory = formulas.md1_delay(0.6)
    with timed():
        assert abs(delay["mean"] - theory) < 0.1 * theory + 2 * doubted(result, "mean delay")
        assert abs(delay["p99"] - calm["p99"]) < 0.2 * calm["p99"] + 2 * doubted(
            result, "p99 delay"
        )


@pytest.mark.parametrize("ms", [0, *STALLS])
def test_reno_behind_a_tiny_buffer_is_right_or_warned_of(stalled, ms):
    """The path holds 41 packets and the buffer 5, so the window swings from 23 to 47: 83% full."""
    result = stalled["tiny buffer", ms]
    with timed():
        assert doubted(result, "throughput") or result["flows"][0]["throughput_bps"] == (
            pytest.approx(9.9e6, rel=0.1)
        )


def test_long_stalls_are_warned_of_with_their_length_and_a_cure(stalled):
    for name in ("M/D/1", "tiny buffer"):
        (warning,) = stalled[name, 30]["warnings"]
        assert int(re.search(r"for up to (\d+) ms", warning)[1]) >= 29
        assert "the mean delay" in warning
        assert "use `pe sim`" in warning


def test_stalls_that_are_short_beside_the_delays_and_the_buffer_bring_no_warning(stalled):
    result = stalled["long path", 2]
    assert result["flows"][0]["timing_error_us"]["max"] > 1000
    with timed():
        assert result["warnings"] == []


def test_a_run_warns_only_if_its_own_figures_show_that_it_was_held_up(stalled):
    for name in ("M/D/1", "tiny buffer"):
        result = stalled[name, 0]
        late = [result["link"]["pacing_error_us"], result["flows"][0].get("timing_error_us")]
        longest = max(each["max"] for each in late if each) + 1e6 * result["link"]["stalled_s"]
        assert longest > 1000 or result["warnings"] == []


def test_a_shell_whose_router_stalls_warns_once():
    ping = "sh", "-c", "echo ready; ping -q -c 100 -i 0.01 server"
    with start_pe("shell", "--delay", "5ms", "--", *ping) as shell:
        assert shell.stdout.readline() == "ready\n"
        with stalls([30], 10, 1, children_running(shell.pid, "emulator.agent")):
            (warning,) = noise_warnings(shell.communicate()[1])
    assert "the mean delay of the way" in warning


@pytest.mark.parametrize("flags", [[], ["--no-keep-awake"]])
@pytest.mark.parametrize("command", ["run", "shell"])
def test_each_core_is_kept_awake_at_the_lowest_priority_until_the_runner_dies(command, flags):
    def idlers():
        pids = children_running(runner.pid, "awake.py")
        return [pid for pid in pids if os.sched_getscheduler(pid) == os.SCHED_IDLE]

    def pinned():
        return sorted(tuple(os.sched_getaffinity(pid)) for pid in idlers())

    flow = 'flow=[{name="a", kind="command", command="sh -c \'touch begun; sleep 100\'"}]'
    Path("s.toml").write_text(f'duration = "100s"\n{flow}')
    words = ["s.toml"] if command == "run" else ["--", "sh", "-c", "touch begun; sleep 100"]
    with start_pe(command, *flags, *words) as runner:
        try:
            wait_until(Path("begun").exists)
            if flags or why_not():
                assert not children_running(runner.pid, "awake.py")
            else:
                wait_until(lambda: pinned() == [(c,) for c in sorted(os.sched_getaffinity(0))])
            family = descendants(runner.pid)
        finally:
            runner.kill()
    wait_until(lambda: all_gone(family))


def test_doctor_reports_the_noise_that_it_sees():
    with start(PE, "doctor", "--json") as doctor, stalls([30], 10, 1, [doctor.pid]):
        (found,) = (f for f in json.loads(doctor.communicate()[0]) if f["check"] == "timers")
    worst, part = re.search(
        r"([\d.]+) ms at worst; held up for ([\d.]+)%", found["detail"]
    ).groups()
    assert (float(worst) > 25, float(part) > 20, found["works"]) == (True, True, False)
