"""Distributions of transfers' sizes, in bytes. Each is drawn from by its quantile function."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist
from typing import Protocol


class Sizes(Protocol):
    @property
    def mean(self) -> float: ...

    def quantile(self, share: float) -> float:
        """The size that this share of transfers do not exceed, for a share in [0, 1)."""


@dataclass(frozen=True)
class Fixed:
    mean: float

    def quantile(self, share: float) -> float:
        return self.mean


@dataclass(frozen=True)
class Exponential:
    mean: float

    def quantile(self, share: float) -> float:
        return -self.mean * math.log(1 - share)


@dataclass(frozen=True)
class Pareto:
    mean: float
    shape: float

    def quantile(self, share: float) -> float:
        least = self.mean * (self.shape - 1) / self.shape
        return least / math.pow(1 - share, 1 / self.shape)


@dataclass(frozen=True)
class Lognormal:
    mean: float
    sigma: float

    def quantile(self, share: float) -> float:
        normal = NormalDist().inv_cdf(share) if share else -math.inf
        return self.mean * math.exp(self.sigma * normal - self.sigma**2 / 2)


@dataclass(frozen=True)
class Cdf:
    """Straight lines between points. The shares never fall, and run from 0 to 1."""

    sizes: tuple[float, ...]
    shares: tuple[float, ...]

    @property
    def mean(self) -> float:
        steps = zip(pairwise(self.sizes), pairwise(self.shares), strict=True)
        return sum((small + large) / 2 * (high - low) for (small, large), (low, high) in steps)

    def quantile(self, share: float) -> float:
        above = bisect_right(self.shares, share)
        small, large = self.sizes[above - 1 : above + 1]
        low, high = self.shares[above - 1 : above + 1]
        return small + (large - small) * (share - low) / (high - low)
