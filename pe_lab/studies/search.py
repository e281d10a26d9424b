"""Finds the factor by which a flow does best to scale a price: a coarse grid, then halving.

Factors are in percent, as the option holds them. The best one often lies at the edge of a cliff,
where a bid just beats the sellers' asks, so the search compares points and fits no curve.
"""

from collections.abc import Callable

GRID = (25, 50, 75, 100, 150, 300)
HIGHEST = 4000
_PRECISION = 0.03
"""Of the factor. Below 0.67, the search goes down to the option's own step of 0.01."""


def best_percent(utilities: Callable[[list[int]], list[float]]) -> int:
    """`utilities` tries several factors at once. Of equals, the one nearest the truth wins."""
    tried: dict[int, float] = {}
    untried = list(GRID)
    while untried:
        tried.update(zip(untried, utilities(untried), strict=True))
        best = max(tried, key=lambda percent: (tried[percent], -abs(percent - 100)))
        below = max((percent for percent in tried if percent < best), default=-1)
        above = min((percent for percent in tried if percent > best), default=3 * best)
        untried = [
            (best + neighbour) // 2
            for neighbour in (below, min(above, HIGHEST))
            if abs(neighbour - best) > max(1, _PRECISION * best)
        ]
    return best
