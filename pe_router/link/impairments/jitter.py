# cython: cdivision=True
"""A path whose delay wanders over time, for all flows alike.

A phase goes round a circle, and the delay follows it up and down between its two bounds. In each
span of time the phase turns by a random part of the circle. So at any moment the delay is uniform
between the bounds, and it is independent of the delay two spans later. It changes by at most half
of the time that passes, so no packet overtakes another.

With `reorder`, each packet instead draws a delay of its own, uniform between the same bounds.
"""

from pe_router.base.rng import Rng
from pe_router.economy.packet import Packet
from pe_router.link.impairments.cell import Impairment
from pe_router.link.settings import LinkSettings
from pe_router.queues.parameters import Switch, Time

JITTER = Time("jitter", 0, "How far the delay swings to either side")
REORDER = Switch("reorder", False, "Draw jitter for each packet, and let packets pass each other")


class Jitter(Impairment):
    parameters = (JITTER, REORDER)

    def __init__(self, settings: LinkSettings) -> None:
        self._reorder = REORDER.of(settings)
        self._bound = JITTER.of(settings)
        self._rng = Rng(settings.queue.seed, "jitter")
        self._span = 8 * self._bound  # a whole turn takes the delay through 4 × bound
        self._start = 0  # of the present span
        self._phase = self._rng.uniform()  # at its start, in turns
        self._turn = self._rng.uniform()

    @staticmethod
    def is_on(settings: LinkSettings) -> bool:
        return JITTER.of(settings) > 0

    @staticmethod
    def most_added(settings: LinkSettings) -> int:
        return JITTER.of(settings)

    def cross(self, packet: Packet, now: int, due: int) -> int:
        return due + self._at(due)  # the phase stands still while the link is frozen

    def _at(self, now: int) -> int:
        """What to add to the delay of a packet that goes on the wire at this time."""
        if self._reorder:
            return int(2 * self._bound * self._rng.uniform() + 0.5) - self._bound
        spans = (now - self._start) // self._span
        if spans > 0:
            self._start += spans * self._span
            self._phase = (self._phase + self._turn) % 1.0 if spans == 1 else self._rng.uniform()
            self._turn = self._rng.uniform()
        phase = (self._phase + self._turn * (now - self._start) / self._span) % 1.0
        return int(4 * self._bound * abs(phase - 0.5) + 0.5) - self._bound
