"""How long a window flow waits, by default, before it takes a packet for lost.

It depends on the path alone. If it followed the flow's values, a FIFO would seem to see them; if
it followed the discipline, rivals on a lossy link would not be compared on equal terms.
"""

import math
from collections.abc import Sequence

from pe_router.link.capacity import RateLog, capacity_of
from pe_router.link.impairments import longest_delay
from pe_router.link.settings import LinkSettings
from pe_router.link.shared import once_a_log

MS = 1_000_000
BYTES_A_CHANCE = 1500  # of a trace
LEAST_TIMEOUT = 200 * MS
TRADING_ALLOWANCE = 10
"""How many full queues a packet that sells its places may wait through, at each hop."""


def time_there(link: LinkSettings, packet_size: int) -> float:
    """The longest that a packet should take over a link on which it may be passed by others."""
    full_queue = link.queue.buffer_bytes(packet_size) * capacity_of(link).ns_per_byte
    return time_in_order(link, packet_size) + TRADING_ALLOWANCE * full_queue


def time_in_order(link: LinkSettings, packet_size: int) -> float:
    """The longest that a packet takes behind a full queue, at the link's worst moment."""
    return longest_delay(link) + _longest_service(link, link.queue.buffer_bytes(packet_size))


def default_timeout(link_times: Sequence[float], host_delay: int) -> int:
    """Twice the longest round trip. `host_delay` is that of the two hosts together, one way."""
    return max(round(2 * (sum(link_times) + 2 * host_delay)), LEAST_TIMEOUT)


def _longest_service(link: LinkSettings, size: int) -> float:
    if link.trace:
        return _longest_in_trace(link.trace, math.ceil(size / BYTES_A_CHANCE))
    if not link.schedule:
        return size * 8e9 / link.rate
    if link.rate_lap:
        return _longest_in_log(link.schedule, link.rate, link.rate_lap, 8.0 * size)
    steps = [(0, link.rate), *link.schedule]
    return max(_service_from(steps, first, 8.0 * size) for first in range(len(steps)))


@once_a_log
def _longest_in_trace(times: Sequence[int], chances: int) -> int:
    laps, rest = divmod(chances, len(times))
    later = [*times[rest:], *(time + times[-1] for time in times[:rest])]
    longest = max(end - start for start, end in zip(times, later, strict=True))
    return (laps * times[-1] + longest) * MS


@once_a_log
def _longest_in_log(
    changes: Sequence[tuple[int, float]], rate: float, lap: int, bits: float
) -> int:
    log = RateLog(rate, changes, lap)
    return max(log.served_by(start, bits) - start for start, _ in [(0, rate), *changes])


def _service_from(steps: Sequence[tuple[int, float]], first: int, bits: float) -> float:
    """The time to serve so many bits from the start of one step. The last has a rate above 0."""
    step = first
    while step + 1 < len(steps):
        room = (steps[step + 1][0] - steps[step][0]) * steps[step][1] / 1e9
        if bits <= room:
            break
        bits -= room
        step += 1
    start, rate = steps[step]
    return start - steps[first][0] + bits * 1e9 / rate
