# cython: nonecheck=False
"""Who meets whom in a trading period: any two packets with equal chance, or else neighbours."""

from pe_router.base.arena import Arena
from pe_router.base.rng import Rng

MAX_PIPELINED = 2048
"""The pipeline keeps capacity² numbers, if the queue fills."""
_LEAST_PIPELINE = 128


def _draw_partner(order: list[int], slot: int, count: int, bits: int) -> None:
    """Swap the entry with one from `slot` on, which the low 32 bits choose."""
    other = slot + ((bits * (count - slot)) >> 32)
    order[slot], order[other] = order[other], order[slot]


class Pairing:
    """Half a Fisher-Yates shuffle: each unpaired packet in turn draws its partner from the rest."""

    def __init__(self, capacity: int, seed: int) -> None:
        self._arena = Arena()
        self._rng = Rng(seed, "pairing")
        self._capacity = capacity
        self._count = 0
        self.served = 0  # the market counts the packets that have left the front
        self.order = self._arena.ints(capacity)
        self._words = self._arena.ints(capacity // 4 + 1)

    def shuffle(self, count: int) -> int:
        """Make entries 2i and 2i + 1 of `order` partners, and return the number of pairs."""
        order = self.order
        # Any arrangement is as good a start as another, so the last one is kept where it can be.
        if count != self._count:
            for slot in range(count):
                order[slot] = slot
            self._count = count
        if count & 1:
            other = self._rng.below(count)
            count -= 1
            order[count], order[other] = order[other], order[count]
        words = self._words  # each serves two draws
        self._rng.fill(words, count >> 2)
        for word in range(count >> 2):  # the last packet has no choice, and keeps its place
            _draw_partner(order, 4 * word + 1, count, words[word])
            _draw_partner(order, 4 * word + 3, count, words[word] >> 32)
        return count >> 1

    def pairs(self, count: int) -> list[tuple[int, int]]:
        """One period's pairs among `count` packets."""
        if not 0 <= count <= self._capacity:
            raise ValueError(f"can pair 0 to {self._capacity} packets, not {count}")
        pairs = self.shuffle(count)
        return [(self.order[2 * pair], self.order[2 * pair + 1]) for pair in range(pairs)]


class PipelinedPairing(Pairing):
    """The paper's Algorithm 1: q shuffles, each a step apart, of which one finishes every period.

    With a processor for each shuffle a period takes one step. Here one processor takes all q.
    The pipeline is filled at the first period, and again whenever the queue has outgrown it.
    """

    def __init__(self, capacity: int, seed: int) -> None:
        if capacity > MAX_PIPELINED:
            raise ValueError(f"pipelined pairing takes a capacity of at most {MAX_PIPELINED}")
        Pairing.__init__(self, capacity, seed)
        self._rows = self._arena.ints(capacity * capacity)  # it costs memory only as it is used
        self._size = self._tick = 0

    def _fill(self, count: int) -> None:
        size = _LEAST_PIPELINE
        while size < count:
            size *= 2
        self._size = size = min(size, self._capacity)
        for cell in range(size * size):
            self._rows[cell] = cell % size
        self._tick = 0
        for _ in range(size):
            self._step()

    def shuffle(self, count: int) -> int:
        if self._size < max(count, 1):
            self._fill(count)
        self._step()
        # The row that starts again next has just finished. Leaving out the places that are
        # empty keeps the order of the others uniform.
        row = (self._size - self._tick) % self._size
        filled = 0
        for slot in range(row * self._size, (row + 1) * self._size):
            if self._rows[slot] < count:
                self.order[filled] = self._rows[slot]
                filled += 1
        return count >> 1

    def _step(self) -> None:
        size = self._size
        step = self._tick
        for row in range(size):
            here = row * size + step
            there = here + self._rng.below(size - step)
            self._rows[here], self._rows[there] = self._rows[there], self._rows[here]
            step = step + 1 if step + 1 < size else 0
        self._tick = (self._tick + 1) % size


class NeighbourPairing(Pairing):
    """Each place meets the one ahead and the one behind by turns, as in an odd-even sort."""

    def __init__(self, capacity: int, seed: int) -> None:
        Pairing.__init__(self, capacity, seed)
        self._periods = 0

    def shuffle(self, count: int) -> int:
        self._periods += 1
        first = (self._periods + self.served) & 1  # the turns must hold as the queue moves up
        for place in range(first, count):
            self.order[place - first] = place
        return max(count - first, 0) >> 1


PAIRINGS = {"uniform": Pairing, "pipelined": PipelinedPairing, "neighbours": NeighbourPairing}
