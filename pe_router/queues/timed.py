"""What RED, PIE and DualPI2 share: a timer, a count of the waiting bytes and a seeded coin.

A discipline is called only when a packet comes or goes, so the timer's updates are run then, each
as of its own time. Nothing changes between calls, so the result is that of a real timer.
"""

from pe_router.base.rng import Rng
from pe_router.queues.common import CommonSettings
from pe_router.queues.discipline import Discipline


class TimedAqm(Discipline):
    def __init__(self, settings: CommonSettings, period: int) -> None:
        Discipline.__init__(self, settings)
        self._period = period
        self._next_update = -1  # the timer starts with the first packet
        self._bytes = 0
        self._mtu = settings.packet_size
        self._rng = Rng(settings.seed, "aqm")

    def _run_timer(self, now: int) -> None:
        """Call this before the queue changes."""
        if self._next_update < 0:
            self._next_update = now + self._period
        while self._next_update <= now:
            if self._bytes:
                self._update(self._next_update)
                self._next_update += self._period
            else:
                updates = (now - self._next_update) // self._period + 1
                self._update_while_empty(self._next_update, updates)
                self._next_update += updates * self._period

    def _update(self, time: int) -> None:
        raise NotImplementedError

    def _update_while_empty(self, first: int, updates: int) -> None:
        """Do what so many updates from this time on would, with bounded work."""
        raise NotImplementedError
