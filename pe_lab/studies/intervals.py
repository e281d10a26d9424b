"""Confidence intervals over seeds."""

from collections.abc import Iterable
from statistics import fmean, stdev

from pe_lab.results.figures.model import Interval


def interval(samples: Iterable[float | None]) -> Interval:
    from scipy.special import stdtrit

    known = [sample for sample in samples if sample is not None]
    if len(known) < 2:
        return {"mean": known[0] if known else None, "low": None, "high": None}
    mean = fmean(known)
    half = float(stdtrit(len(known) - 1, 0.975)) * stdev(known) / len(known) ** 0.5
    return {"mean": mean, "low": mean - half, "high": mean + half}
