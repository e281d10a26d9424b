"""Gives a busy router a core of its own.

The kernel likes to wake a task on its waker's core, and so puts the hosts' daemons in the router's
way. A router with time to spare is left alone: for it, sharing a core is the quickest way to wake.
"""

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from pe_lab.engines.emulator.assignments import Assignment, Stage
from pe_lab.engines.emulator.daemon import Daemon
from pe_lab.engines.testbed.processes import Load, usage

_BUSY, _CALM = 0.65, 0.4
"""Parts of a core. Between the two, things stay as they are."""


def core_to_spare() -> int:
    """A core to keep for a router. It is the one that we are on, so that runs at once differ."""
    return usage(os.getpid())[1]


class Placement:
    def __init__(
        self, routers: Sequence[int], hosts: Sequence[int], spared: int | None = None
    ) -> None:
        """The ids are of our own children, which cannot be reused until we have reaped them.

        The first router to be busy gets the `spared` core, to which no packets are steered.
        """
        self._spared = spared
        self._routers, self._hosts = routers, hosts
        self._cores = os.sched_getaffinity(0)
        self._own: dict[int, int] = {}

    @classmethod
    def of(cls, daemons: Iterable[tuple[Assignment, Daemon]], spared: int | None = None) -> Self:
        pids = {daemon.process.pid: assigned.stage == Stage.ROUTING for assigned, daemon in daemons}
        return cls(
            [pid for pid in pids if pids[pid]], [pid for pid in pids if not pids[pid]], spared
        )

    def review(self, loads: Mapping[int, Load]) -> None:
        """Call this about ten times a second, with the loads of the routers at least."""
        own = dict(self._own)
        for pid in filter(loads.__contains__, self._routers):
            load, core = loads[pid]
            free = self._cores - set(own.values())
            if load < _CALM:
                own.pop(pid, None)
            elif load > _BUSY and pid not in own and len(free) > 1:
                wanted = self._spared if self._spared in free else core
                own[pid] = wanted if wanted in free else max(free)
        if own != self._own:
            self._own, shared = own, self._cores - set(own.values())
            for pid in (*self._routers, *self._hosts):
                with contextlib.suppress(OSError):
                    os.sched_setaffinity(pid, {own[pid]} if pid in own else shared)
