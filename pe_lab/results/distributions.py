"""A histogram's reading, as a result gives it."""

from pe_lab.results.readings import Reading

SPREAD = ("mean", "sd", "p50", "p99", "max")


def spread(distribution: Reading, unit: float) -> dict[str, float | None]:
    """A distribution of nanoseconds, in this unit. Every figure is None if it is empty."""
    if not distribution["count"]:
        return dict.fromkeys(SPREAD)
    percentiles = distribution["percentiles"]
    figures = distribution | {"p50": percentiles[50], "p99": percentiles[99]}
    return {name: figures[name] / unit for name in SPREAD}
