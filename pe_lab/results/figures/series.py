"""A result's time series as NumPy arrays."""

import numpy as np
from numpy.typing import NDArray

from pe_lab.results.figures.model import Result
from pe_router.errors import BadInput


def times(result: Result) -> NDArray[np.float64]:
    """The middle of each bin, in seconds."""
    return (np.arange(len(result["link"]["queue_series"]), dtype=float) + 0.5) * result["bin_s"]


def arrays(result: Result, flow: str) -> dict[str, NDArray[np.float64]]:
    """One flow's time series, with `time_s` and the first link's `queue`. An empty bin is NaN."""
    series = {entry["name"]: entry["series"] for entry in result["flows"]}
    if not (own := series.get(flow)):
        raise BadInput(f'there are no series for a flow "{flow}": the flows are {list(series)}')
    columns = {"time_s": times(result), **own, "queue": result["link"]["queue_series"]}
    return {name: np.array(row, dtype=float) for name, row in columns.items()}
