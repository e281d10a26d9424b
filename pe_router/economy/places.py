# cython: nonecheck=False
"""The order of a `market` queue, kept as a shallow tree of stretches of neighbouring places.

A stretch also records what is true of all its packets, so that an auction can pass over it in one
step. economy/survey.py works that out when it is needed, and any change makes it stale.
"""

from pe_router.economy.account import Account
from pe_router.economy.trader import Trader

MOST_PARTS = 16
STALE = -1
_NONE = float("inf")
NO_ACCOUNT: frozenset[Account | None] = frozenset([None])


class Least:
    """The least of some numbers, each with a key, in a form from which one key can be left out."""

    def start(self, number: float, key: int) -> None:
        self.number, self.key, self.of_others = number, key, _NONE

    def add(self, more: "Least") -> None:
        if more.number < self.number:
            self.of_others = min(more.of_others, self.without(more.key))
            self.number, self.key = more.number, more.key
        else:
            self.of_others = min(self.of_others, more.without(self.key))

    def without(self, key: int) -> float:
        return self.of_others if key == self.key else self.number


class Stretch:
    def __init__(self) -> None:
        self.parent: Stretch | None = None
        self.parts: list[Stretch] = []  # none, if it is a single place
        self.count = 0
        self.good_until = STALE
        self.ns_per_byte = 0.0  # at which it was surveyed

        self.least_size = self.most_size = self.service = 0
        self.least_means = self.most_means = 0.0  # apart from the accounts
        self.accounts: frozenset[Account | None] = NO_ACCOUNT

        # If its packets are alike, these hold for each.
        self.alike = self.trades = False
        self.bid_factor = 1.0
        self.early_cost = self.late_cost = 0.0  # of a nanosecond; negative if it varies
        # The latest times at which its service could start with all, or any, of them in time.
        self.all_in_time = self.any_in_time = 0

        self.least_value = self.least_paid = 0.0  # of room
        self.marked = False  # whether all those of the least value are
        # The price of room up to which they owe nothing.
        self.cleared_by_flow, self.cleared_by_value = Least(), Least()

    def changed(self) -> None:
        stretch: Stretch | None = self
        while stretch is not None and stretch.good_until != STALE:
            stretch.good_until = STALE
            stretch = stretch.parent

    def holds(self, other: "Stretch | None") -> bool:
        while other is not None and other is not self:
            other = other.parent
        return other is not None


class Place(Stretch):
    def __init__(self) -> None:
        Stretch.__init__(self)
        self.count = 1
        self.trader = Trader()
        self.paid_for_room = self.cleared = 0.0
        self.earlier: Place | None = None  # of its own flow
        self.later: Place | None = None


class Places:
    """A stretch is split when it has too many parts, and goes when it has none."""

    def __init__(self) -> None:
        self.whole = Stretch()
        self.bytes = 0
        self._newest: dict[int, Place] = {}
        self._spare: list[Stretch] = []

    def newest_of(self, flow: int) -> Place | None:
        return self._newest.get(flow)

    def end(self, side: int) -> Place:
        """The first place (0) or the last (−1). There must be one."""
        stretch = self.whole.parts[side]
        while stretch.parts:
            stretch = stretch.parts[side]
        return stretch  # type: ignore[return-value]

    def front(self, most: int) -> list[Place]:
        found: list[Place] = []
        pending = self.whole.parts[::-1]
        while pending and len(found) < most:
            stretch = pending.pop()
            pending += stretch.parts[::-1]
            if isinstance(stretch, Place):
                found.append(stretch)
        return found

    def insert(self, place: Place, ahead: Place | None) -> None:
        """Put the place behind another, or else first. It must be the last of its flow."""
        if ahead is not None:
            parent = ahead.parent
            assert parent is not None
            parent.parts.insert(self._index(parent, ahead) + 1, place)
        else:
            parent = self.end(0).parent if self.whole.count else self.whole
            assert parent is not None
            parent.parts.insert(0, place)
        place.parent, place.good_until = parent, STALE
        self._count(place, 1)
        while parent is not None and len(parent.parts) > MOST_PARTS:
            self._split(parent)
            parent = parent.parent
        place.earlier = self._newest.get(place.trader.flow)
        if place.earlier is not None:
            place.earlier.later = place
        self._newest[place.trader.flow] = place

    def remove(self, place: Place) -> None:
        self._count(place, -1)
        stretch: Stretch = place
        while stretch.parent is not None and not stretch.parts:
            parent, stretch.parent = stretch.parent, None
            parent.parts.pop(self._index(parent, stretch))
            if stretch is not place:
                self._spare.append(stretch)
            stretch = parent
        while len(self.whole.parts) == 1 and not isinstance(self.whole.parts[0], Place):
            self._spare.append(self.whole)
            self.whole = self.whole.parts.pop()
            self.whole.parent = None
        if place.earlier is not None:
            place.earlier.later = place.later
        if place.later is not None:
            place.later.earlier = place.earlier
        elif place.earlier is not None:
            self._newest[place.trader.flow] = place.earlier
        else:
            del self._newest[place.trader.flow]
        place.earlier = place.later = None

    def _count(self, place: Place, change: int) -> None:
        self.bytes += change * place.trader.size
        stretch = place.parent
        while stretch is not None:
            stretch.count += change
            stretch.good_until = STALE
            stretch = stretch.parent

    def _index(self, parent: Stretch, part: Stretch) -> int:
        index = 0
        while parent.parts[index] is not part:
            index += 1
        return index

    def _split(self, stretch: Stretch) -> None:
        parent = stretch.parent
        if parent is None:
            parent = stretch.parent = self.whole = self._new([stretch])
        back = self._new(stretch.parts[MOST_PARTS // 2 :])
        del stretch.parts[MOST_PARTS // 2 :]
        stretch.count -= back.count
        back.parent = parent
        parent.parts.insert(self._index(parent, stretch) + 1, back)

    def _new(self, parts: list[Stretch]) -> Stretch:
        stretch = self._spare.pop() if self._spare else Stretch()
        stretch.parts, stretch.count, stretch.good_until = parts, 0, STALE
        for part in parts:
            part.parent = stretch
            stretch.count += part.count
        return stretch
