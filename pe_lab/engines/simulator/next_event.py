# cython: nonecheck=False
"""Which link has the next event, so that idle links cost nothing.

A binary tree: each leaf has one link's time, and each other node the earlier of its two children's.
"""

from pe_router.base.arena import Arena
from pe_router.base.heap import NEVER


class NextEvents:
    def __init__(self, links: int) -> None:
        self._leaves = 1 << max(links - 1, 0).bit_length()
        self._arena = Arena()
        self._times = self._arena.ints(2 * self._leaves)
        for node in range(2 * self._leaves):
            self._times[node] = NEVER

    def set(self, link: int, time: int) -> None:
        times, node = self._times, self._leaves + link
        while times[node] != time:
            times[node] = time
            if node == 1:
                return
            time = min(time, times[node ^ 1])
            node >>= 1

    def first(self) -> int:
        return self._times[1]

    def first_link(self) -> int:
        """Of links that are due together, the one with the lowest number."""
        node = 1
        while node < self._leaves:
            node = 2 * node + (self._times[2 * node] > self._times[node])
        return node - self._leaves
