# cython: nonecheck=False
"""When a flow may send: from its start to its stop, on and off by turns."""

from pe_hosts.flows.spec import FlowSpec
from pe_router.base.heap import NEVER

_NEVER = NEVER


class Activity:
    def __init__(self, spec: FlowSpec) -> None:
        self._start = spec.start
        self._stop = spec.stop
        self._on = spec.on
        self._off = spec.off

    def resumes(self, now: int) -> int:
        """The first time from `now` on at which it is active, or NEVER."""
        now = max(now, self._start)
        if self._off:
            phase = (now - self._start) % (self._on + self._off)
            if phase >= self._on:
                now += self._on + self._off - phase
        return now if now < self._stop else _NEVER

    def pauses(self, now: int) -> int:
        """When the active spell that holds `now` ends."""
        if not self._off:
            return self._stop
        return min(now + self._on - (now - self._start) % (self._on + self._off), self._stop)
