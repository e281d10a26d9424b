"""Takes out of a throughput series the pattern that its bins put there.

A flow that sends 2.5 packets a bin is counted as 2, 3, 2, 3, and so draws a saw that it does not
have. A sender's burst in each round trip does the same, if the round trip is about a bin long.
A moving average under a Hann window removes both. It never reaches across a silence, so a start,
a stop or an outage stays sharp.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
_PACKETS = 25
"""With so many under the window, one more or less changes the average by 4%."""
_SILENCE = 12
"""A gap in which so many packets were due is a silence, and no accident of their spacing."""
_RESTLESS = 0.2
"""A steady flow draws a saw if this part of its bins differ from the last by a single packet."""
_JAGGED = 0.1
"""A flow comes in bursts if most bins differ from the last by this part of its mean."""


def smoothed(values: Values, one_packet: float, round_trip_bins: float = 0) -> Values:
    """`one_packet` is what a single packet adds to a bin's value."""
    busy = np.flatnonzero(values > 0)
    if len(busy) < 2:
        return values
    gaps = np.diff(busy)
    usual_gap = gaps[gaps <= 5 * np.median(gaps)].mean()
    packets_a_bin = values[busy].mean() / one_packet / usual_gap
    reach = min(math.ceil(_PACKETS / packets_a_bin) - 1, len(values) // 16)
    steps = np.abs(np.diff(values[busy[0] : busy[-1] + 1]))
    if np.mean((steps > 0) & (steps < 1.01 * one_packet)) > _RESTLESS:
        reach = max(reach, 2)
    if 0.25 < round_trip_bins < 2 and np.median(steps) > _JAGGED * values[busy].mean():
        reach = max(reach, 2)
    weights = np.hanning(2 * reach + 3)[1:-1]
    result = values.copy()
    for active in _stretches(busy, math.ceil(_SILENCE / packets_a_bin)):
        # Mirroring at the ends keeps the total, so the area under the curve is what was delivered.
        result[active] = np.convolve(
            np.pad(values[active], reach, "symmetric"), weights / weights.sum(), "valid"
        )
    return result


def _stretches(busy: NDArray[np.intp], silence: int) -> Iterator[slice]:
    for bins in np.split(busy, np.flatnonzero(np.diff(busy) > silence) + 1):
        yield slice(bins[0], bins[-1] + 1)
