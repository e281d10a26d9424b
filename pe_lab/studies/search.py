"""Finds what a flow does best to declare: a coarse grid, then halving.

Factors are in percent, as the option holds them. The best one often lies at the edge of a cliff,
where a bid just beats the sellers' asks, so the search compares points and fits no curve.
"""

from collections.abc import Callable
from math import ceil, log, sqrt

GRID = (25, 50, 75, 100, 150, 300)
HIGHEST = 4000
_PRECISION = 0.03
"""How finely a factor is sought. Below 0.67, that is the option's own step of 0.01."""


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


def best_claim(
    utilities: Callable[[list[float]], list[float]], start: float, limit: float
) -> float:
    """The best amount to claim, from a sixteenth of `start` up to `limit`.

    Of equals, the one nearest `start` wins. Between the rungs of the ladder, only a better one
    does: otherwise two flows that outbid each other would do it by the smallest steps.
    """
    ladder = [start * factor for factor in (1, 1 / 2, 2, 1 / 4, 4, 1 / 16)]
    ladder += [start * 4**power for power in range(2, ceil(log(limit / start, 4)))]
    ladder = list(dict.fromkeys(min(amount, limit) for amount in [*ladder, limit]))
    tried = dict(zip(ladder, utilities(ladder), strict=True))
    best = max(tried, key=tried.__getitem__)
    for step in (sqrt(2), sqrt(sqrt(2))):
        beside = [best / step, min(best * step, limit)]
        tried.update(zip(beside, utilities(beside), strict=True))
        best = max(tried, key=tried.__getitem__)
    return best
