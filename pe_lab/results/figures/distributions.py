"""A histogram's reading, as a result gives it."""

from pe_lab.results.figures.model import Spread
from pe_router.meters.readings import Distribution


def only_mean(mean: float | None) -> Spread:
    return {"mean": mean, "sd": None, "p50": None, "p99": None, "max": None}


def spread(distribution: Distribution, unit: float) -> Spread:
    """A distribution of nanoseconds, in this unit. Every figure is None if it is empty."""
    if not distribution["count"]:
        return only_mean(None)
    return {
        "mean": distribution["mean"] / unit,
        "sd": distribution["sd"] / unit,
        "p50": distribution["percentiles"][50] / unit,
        "p99": distribution["percentiles"][99] / unit,
        "max": distribution["max"] / unit,
    }
