# cython: nonecheck=False
"""When each unacknowledged packet of a flow was sent. They are numbered from 0, as added."""

from pe_router.base.arena import Arena

# In place of a time: the packet is done with, or is presumed to have arrived.
DONE, PRESUMED = -1, -2


class InFlight:
    def __init__(self) -> None:
        self.count = self.oldest = self._next = 0
        self._mask = 1
        self._arena = Arena()
        self._sent = self._arena.ints(2)  # a ring

    def add(self, now: int) -> None:
        if self._next - self.oldest > self._mask:
            arena, mask = Arena(), 2 * self._mask + 1
            sent = arena.ints(mask + 1)
            for sequence in range(self.oldest, self._next):
                sent[sequence & mask] = self._sent[sequence & self._mask]
            self._sent = sent
            self._arena, self._mask = arena, mask
        self._sent[self._next & self._mask] = now
        self._next += 1
        self.count += 1

    def remove(self, sequence: int) -> int:
        """When it was sent, or −1 if it is not in flight."""
        if not self.oldest <= sequence < self._next or self._sent[sequence & self._mask] < 0:
            return -1
        sent = self._sent[sequence & self._mask]
        self._sent[sequence & self._mask] = DONE
        self.count -= 1
        while self.oldest < self._next and self._sent[self.oldest & self._mask] < 0:
            self.oldest += 1
        return sent

    def newest_before(self, before: int) -> int:
        """The number of the newest packet in flight before this one, or −1 for none."""
        sequence = before - 1 if before < self._next else -1
        while sequence >= self.oldest and self._sent[sequence & self._mask] < 0:
            sequence -= 1
        return sequence if sequence >= self.oldest else -1

    def presume(self, sequence: int) -> int:
        """Remove a packet that is in flight. Returns when it was sent."""
        sent = self.remove(sequence)
        self._sent[sequence & self._mask] = PRESUMED
        return sent

    def was_presumed(self, sequence: int) -> bool:
        """Known only while an older packet is in flight."""
        return (
            self.oldest <= sequence < self._next and self._sent[sequence & self._mask] == PRESUMED
        )

    def oldest_sent(self) -> int:
        return self._sent[self.oldest & self._mask]
