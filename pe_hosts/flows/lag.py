# cython: cdivision=True
"""How far a sender's rate flows run behind their schedules, after it was held up.

Sent in one burst, the packets that it missed would build a queue that the scenario does not have.
So all the flows fall behind together, and make the time up evenly.
"""

CATCH_UP = 200_000_000
"""The time in which they make it up."""
LONGEST = 40_000_000
"""What is missed beyond this does go in a burst, so that the flows keep their rates."""
_CATCH_UP, _LONGEST = CATCH_UP, LONGEST


class Lag:
    def __init__(self) -> None:
        self._length = self._since = 0

    def at(self, due: int) -> int:
        """The lag of a packet that is due at this time."""
        left = _CATCH_UP - max(due - self._since, 0)
        return self._length * left // _CATCH_UP if left > 0 else 0

    def begin(self, due: int, now: int) -> None:
        """Fall behind, since a packet that was due then went only now."""
        self._length, self._since = min(now - due, _LONGEST), due
