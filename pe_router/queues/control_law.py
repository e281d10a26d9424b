# cython: cdivision=True, cpow=True
"""When to signal congestion: the law of RFC 8289 (CoDel), apart from any queue.

Its owner says whether the queue is too long, and chooses the packet to drop or mark.

That law quickens too slowly for flows that do not respond. So a queue that has stayed too long for
ten intervals of signals is taken to be overloaded, and its owner cuts it short.
"""

PATIENCE = 10
SOON = 2
"""A link that idles within so many intervals of a signal is taken to idle because of it."""


class ControlLaw:
    def __init__(self, interval: int) -> None:
        self._interval = interval
        self._first_above_time = -1
        self._dropping = False
        self._drop_next = 0.0
        self._count = self._lastcount = 0

    def is_due(self, too_long: bool, now: int) -> bool:
        """True if a signal must be given now."""
        if not too_long:
            self._first_above_time = -1
            self._dropping = False
            return False
        if self._first_above_time < 0:
            self._first_above_time = now + self._interval
        if now < self._first_above_time or (self._dropping and now < self._drop_next):
            return False
        if self._dropping:
            self._count += 1
        else:  # if the last spell was recent, go on from the rate that ended it
            delta = self._count - self._lastcount
            recent = now - self._drop_next < 16 * self._interval
            self._count = self._lastcount = delta if delta > 1 and recent else 1
            self._drop_next = now
            self._dropping = True
        self._drop_next += self._interval / self._count**0.5
        return True

    def is_overloaded(self, now: int) -> bool:
        return self._dropping and now - self._first_above_time >= PATIENCE * self._interval


class WorkingTarget:
    """Seeks the shortest queue that keeps the link busy, between `least` and one interval.

    Idle time that follows a signal is added to it, and each signal takes a quarter off it.
    """

    def __init__(self, least: int, interval: int) -> None:
        self.time = self._least = least
        self._most = max(least, interval)
        self._soon = SOON * interval
        self._blamed_until = 0

    def signalled(self, now: int) -> None:
        self._blamed_until = now + self._soon
        self.time = max(self._least, self.time - self.time // 4)

    def idled(self, start: int, end: int) -> None:
        blamed = min(end, self._blamed_until) - start
        if blamed > 0:
            self.time = min(self._most, self.time + blamed)
