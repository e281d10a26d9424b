"""Names a process so that a later one with the same id is never taken for it."""

import contextlib
import os
import select
import signal
import time
from collections.abc import Iterable
from pathlib import Path


def _stat(pid: int) -> list[str]:
    """The fields from the state on. The name before them may hold spaces and brackets."""
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()


def identity(pid: int) -> str | None:
    """The id, the start time and the boot; None if the process has ended."""
    try:
        fields = _stat(pid)
    except OSError:
        return None
    boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return None if fields[0] == "Z" else f"{pid}/{fields[19]}/{boot}"


def pid_of(known: str) -> int | None:
    """The process's id, if it is still running."""
    pid = int(known.partition("/")[0])
    return pid if identity(pid) == known else None


def end(known: str) -> None:
    """Ask it to stop, then insist. A descriptor pins the process from check to signal."""
    if (pid := pid_of(known)) is None:
        return
    with contextlib.suppress(ProcessLookupError):
        handle = os.pidfd_open(pid)
        try:
            for number in (signal.SIGTERM, signal.SIGKILL) if identity(pid) == known else ():
                signal.pidfd_send_signal(handle, number)
                if select.select([handle], [], [], 3)[0]:
                    break
        finally:
            os.close(handle)


def usage(pid: int) -> tuple[float, int]:
    """A process's seconds of processor time, and the core that it last ran on."""
    fields = _stat(pid)
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(fields[36])


Load = tuple[float, int]
"""The part of a core that a process uses, and the core that it last ran on."""


class Loads:
    """Measures the loads of some processes, by their ids."""

    def __init__(self, pids: Iterable[int]) -> None:
        self._time = time.monotonic()
        self._used = {pid: usage(pid)[0] for pid in pids}

    def measure(self) -> dict[int, Load]:
        """The loads since the last call, or none while too few clock ticks have passed."""
        elapsed = time.monotonic() - self._time
        if elapsed < 0.09:
            return {}
        self._time += elapsed
        found = {}
        for pid, before in self._used.items():
            self._used[pid], core = usage(pid)
            found[pid] = (self._used[pid] - before) / elapsed, core
        return found


def memory_mb(pid: int | str, figure: str = "VmRSS") -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith(figure)), 0.0)


def children() -> list[int]:
    listings = Path("/proc/self/task").glob("*/children")
    return [int(pid) for listing in listings for pid in listing.read_text().split()]
