"""The mean delay of one packet that outbids all others, in a queue of q (the paper's Section 6).

There are b trading periods a round, and one packet in c is ready to sell.
"""

from math import sqrt

import numpy as np

from pe_router.errors import BadInput


def _check(q: int, b: float, c: float) -> None:
    if q < 3 or b <= 0 or c < 1:
        raise BadInput("the delay lemmas need q ≥ 3, b > 0 and c ≥ 1")


def expected_delay(q: int, b: float = 1, c: float = 1) -> float:
    """The paper's sum, as E[d] = Σ Pr[d > s], in logarithms.

    The packet is still there after s rounds if, for each j under s, none of the b partners that
    it met j rounds before the last was a seller in the first j places. The paper gives b = c = 1.
    """
    _check(q, b, c)
    with np.errstate(divide="ignore"):
        misses = b * np.log1p(-np.arange(q - 1) / ((q - 2) * c))
    return float(1 + np.exp(np.cumsum(misses)).sum())


def upper_bound(q: int, b: float = 1, c: float = 1) -> float:
    """The upper bound on the delay. It ignores the least delay, 2, and is below it for large b."""
    _check(q, b, c)
    periods = b / c
    return 1 + (2 * sqrt(2 * periods * (q - 2)) - 1) / (2 * periods)


def lower_bound(q: int, b: float = 1, c: float = 1) -> float:
    _check(q, b, c)
    periods = b / c
    return 1 + (sqrt(1 + 4 * periods * (q - 2)) - 1) / (2 * periods)
