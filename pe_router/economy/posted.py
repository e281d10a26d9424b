# cython: cdivision=True, cpow=True
"""A price of time that the router posts: a fixed one, or one that it finds by itself.

To find it, the router notes each meeting at which the bid was above the ask. Any price between the
two would have brought that surplus, so each price on a ladder is credited with what it would have
brought lately. The router posts the lowest that comes near the best. That lies just above the
sellers' asks, where a buyer's own bid does not move it.
"""

from math import log2

from pe_router.base.arena import Arena

STEPS_TO_DOUBLE = 16
STEPS = 64 * STEPS_TO_DOUBLE
LOWEST = 2.0**-40
"""The foot of the ladder, in thousandths a nanosecond."""
MEETINGS_A_REVIEW = 256
KEPT = 0.95
"""The part of its record that outlasts a review."""
NEAR_THE_BEST = 0.99


class PostedPrice:
    def __init__(self, fixed: float | None) -> None:
        """`fixed` is in whole units a second."""
        self.price = 0.0 if fixed is None else fixed / 1e6  # in thousandths a nanosecond
        self._is_fixed = fixed is not None
        self._arena = Arena()
        self._rises = self._arena.floats(STEPS + 1)  # each step's surplus, less the one below's
        self._meetings = 0
        self._next_review = 1

    def note(self, ask: float, bid: float, loss: int) -> None:
        """Learn from a meeting. Call this once its own price is settled."""
        if self._is_fixed or bid <= ask or loss <= 0:
            return
        self._rises[self._step_above(ask / loss)] += bid - ask
        self._rises[self._step_above(bid / loss)] -= bid - ask
        self._meetings += 1
        if self._meetings == self._next_review:
            self._next_review += min(self._meetings, MEETINGS_A_REVIEW)
            self._review()

    def _step_above(self, price: float) -> int:
        if price < LOWEST:
            return 0
        doublings = log2(price / LOWEST)
        step = int(doublings * STEPS_TO_DOUBLE)
        return min(step + 1, STEPS)

    def _review(self) -> None:
        best = surplus = 0.0
        for step in range(STEPS):
            surplus += self._rises[step]
            best = max(best, surplus)
        surplus = 0.0
        for step in range(STEPS):
            surplus += self._rises[step]
            if surplus >= NEAR_THE_BEST * best:
                self.price = LOWEST * 2.0 ** (1.0 * step / STEPS_TO_DOUBLE)
                break
        for step in range(STEPS + 1):
            self._rises[step] *= KEPT
