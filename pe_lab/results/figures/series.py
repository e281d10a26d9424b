"""A result's time series as NumPy arrays."""

from typing import TYPE_CHECKING

from pe_lab.results.figures.model import Result
from pe_router.errors import BadInput

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


def arrays(result: Result, flow: str) -> dict[str, "NDArray[np.float64]"]:
    """One flow's time series, with `time_s` and the first link's `queue`. An empty bin is NaN."""
    import numpy as np

    series = {entry["name"]: entry["series"] for entry in result["flows"]}
    if not (own := series.get(flow)):
        raise BadInput(f'there are no series for a flow "{flow}": the flows are {list(series)}')
    queue = result["link"]["queue_series"]
    times = (np.arange(len(queue), dtype=float) + 0.5) * result["bin_s"]
    columns = {"time_s": times, **own, "queue": queue}
    return {name: np.array(row, dtype=float) for name, row in columns.items()}
