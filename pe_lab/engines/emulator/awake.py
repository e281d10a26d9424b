"""Keeps the cores from going idle, with a loop on each that gives way to all other work.

A virtual machine hands an idle core back to its host, and gets it again late. The loops run in a
script that imports nothing of ours, and end when its standard input closes.
"""

import contextlib
import os
import select
import signal
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

SWITCH = "PE_KEEP_AWAKE"


def why_not() -> str:
    """The reason to let the cores idle, if there is one."""
    if os.environ.get(SWITCH, "").lower() in ("0", "no", "false", "off"):
        return "that is turned off"
    if quota(Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")) < len(os.sched_getaffinity(0)):
        return "that would use up the CPU quota"
    return ""


def quota(hierarchy: Path, membership: Path) -> float:
    """The cores' worth of time that our cgroups allow. Once it is spent, they stop everything."""
    least = float("inf")
    for line in membership.read_text().splitlines() if membership.exists() else ():
        _, controllers, path = line.split(":", 2)
        names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
        own = Path(path.lstrip("/"))
        for group in (hierarchy / controllers / each for each in (own, *own.parents)):
            with contextlib.suppress(OSError, ValueError):  # no limit is "max", or -1
                time, period = map(int, " ".join((group / n).read_text() for n in names).split())
                least = min(least, time / period) if time > 0 else least
    return least


@contextlib.contextmanager
def cores_awake() -> Iterator[None]:
    if why_not():
        yield
        return
    words = sys.executable, "-I", "-S", __file__
    with subprocess.Popen(words, stdin=subprocess.PIPE, start_new_session=True) as loops:
        try:
            yield
        finally:
            _set_niceness_of_session(loops.pid, 0)  # or a busy machine would be slow to end them
            with contextlib.suppress(BrokenPipeError):  # a child of ours may hold the pipe open
                assert loops.stdin
                os.write(loops.stdin.fileno(), b"\n")


def _set_niceness_of_session(pid: int, niceness: int) -> None:
    """Renice a session, for kernels that share the cores between sessions before processes."""
    with contextlib.suppress(OSError):
        Path(f"/proc/{pid}/autogroup").write_text(str(niceness))


def _loop(core: int) -> None:
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    os.sched_setaffinity(0, {core})
    ending = select.poll()
    ending.register(0, select.POLLIN)
    while not ending.poll(0):
        os.sched_yield()  # or it would keep its small share of a busy core for a whole tick


def _main() -> None:
    _set_niceness_of_session(os.getpid(), 19)
    loops = []
    for core in os.sched_getaffinity(0):
        loops.append(os.fork())
        if not loops[-1]:
            try:
                _loop(core)
            finally:
                os._exit(0)
    select.select([0], [], [])
    for pid in loops:
        os.kill(pid, signal.SIGKILL)
        with contextlib.suppress(OSError):  # on a busy core it would be slow even to die
            os.sched_setscheduler(pid, os.SCHED_OTHER, os.sched_param(0))
    for pid in loops:
        os.waitpid(pid, 0)


if __name__ == "__main__":
    _main()
