"""A histogram's reading, as results and `pe send` give it."""

from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from pe_router.meters.readings import Distribution


class Spread(TypedDict):
    """A distribution. Its quantiles are good to 0.4%."""

    mean: float | None
    sd: float | None
    p50: float | None
    p99: float | None
    max: float | None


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
