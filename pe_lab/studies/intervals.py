"""Confidence intervals over seeds."""

from collections.abc import Iterable
from statistics import fmean, stdev
from typing import TypedDict


class Interval(TypedDict):
    """A mean with its 95% interval by Student's t. The ends are None for a single sample."""

    mean: float | None
    low: float | None
    high: float | None


def interval(samples: Iterable[float | None]) -> Interval:
    from scipy.special import stdtrit

    known = [sample for sample in samples if sample is not None]
    if len(known) < 2:
        return {"mean": known[0] if known else None, "low": None, "high": None}
    mean = fmean(known)
    half = float(stdtrit(len(known) - 1, 0.975)) * stdev(known) / len(known) ** 0.5
    return {"mean": mean, "low": mean - half, "high": mean + half}


def spell(figure: Interval, digits: int = 2) -> str:
    if figure["mean"] is None:
        return "–"
    half = "" if figure["high"] is None else f" ± {figure['high'] - figure['mean']:,.{digits}f}"
    return f"{figure['mean']:,.{digits}f}{half}"
