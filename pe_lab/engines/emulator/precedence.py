"""Gives daemons real-time priority while they have time to spare, where that is allowed.

However low its niceness, an ordinary process may wait a scheduler's tick or two for a busy core.
A real-time one does not. But a busy one would shut out all else, until the kernel stopped it for
50 ms at a time.
"""

import contextlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from pe_lab.engines.testbed.processes import Load

_ROUTERS, _HOSTS = 2, 1
_BUSY, _CALM = 0.65, 0.4
"""Parts of a core for each daemon, and of all the cores for their sum."""


class Precedence:
    def __init__(self, routers: Iterable[int], hosts: Iterable[int] = ()) -> None:
        """Both are ids of our own children. A class that the user chose, as with chrt, stays."""
        priorities = dict.fromkeys(routers, _ROUTERS) | dict.fromkeys(hosts, _HOSTS)
        self._priorities = priorities if os.sched_getscheduler(0) == os.SCHED_OTHER else {}
        self._cores = len(os.sched_getaffinity(0))
        self._is_real_time = False

    def review(self, measured: Mapping[int, Load]) -> None:
        """Call this about ten times a second, with the loads of its daemons at least."""
        loads = [load for pid, (load, _) in measured.items() if pid in self._priorities]
        if not loads:
            return
        wanted = max(*loads, sum(loads) / self._cores) < (_BUSY if self._is_real_time else _CALM)
        if wanted != self._is_real_time:
            self._is_real_time = wanted
            policy = os.SCHED_FIFO | os.SCHED_RESET_ON_FORK if wanted else os.SCHED_OTHER
            for pid, priority in self._priorities.items():
                with contextlib.suppress(OSError):
                    os.sched_setscheduler(pid, policy, os.sched_param(priority * wanted))
                    if not wanted:  # the kernel has just given it the usual slack again
                        Path(f"/proc/{pid}/timerslack_ns").write_text("1")
