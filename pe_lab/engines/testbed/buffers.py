"""How large the hosts' TCP buffers must be allowed to grow, so that they never limit a flow."""

from collections import Counter
from collections.abc import Sequence
from heapq import nlargest
from pathlib import Path

from pe_lab.scenario.plan import Plan
from pe_router.link.impairments import longest_delay
from pe_router.link.settings import MAX_RATE, LinkSettings
from pe_router.link.shared import once_a_log

LARGEST = 2**31 - 1
"""What the kernel accepts. Half of it is TCP's largest window."""
# Slow start overshoots the path twice over, as much again is sent while a loss is repaired, and
# the kernel charges a buffer for its own bookkeeping, which may be as large as the data.
_MARGIN = 8
_LARGEST_AT_FIRST = 32 << 20
"""A program that does not read fills its receive buffer, which must not take all memory."""
_TRACE_BYTES, _TRACE_SPAN_MS = 1500, 20


def for_standing(plan: Plan) -> int:
    """`pe set` may raise the rate to anything."""
    return for_run(plan, least_rate=MAX_RATE)


def for_run(plan: Plan, least_rate: float = 0) -> int:
    """Data may flow either way, and wait in any queue. So may its acknowledgements."""
    links = [link.settings for link in plan.links]
    shaped = [link for link in links if link.is_limited()]
    rate = max([least_rate, *map(_peak_rate, shaped)])
    # Commands may talk to any host. No path has more links than a way through every router.
    most = 2 * len(plan.network.routers)
    round_trip = sum(nlargest(most, map(longest_delay, links)))
    round_trip += 4 * max((host.delay for host in plan.network.hosts.values()), default=0)
    queued = sum(nlargest(most, (link.queue.buffer_bytes(plan.mtu()) for link in shaped)))
    return min(int(_MARGIN * (rate * round_trip / 8e9 + queued)), LARGEST)


def _peak_rate(link: LinkSettings) -> float:
    return _peak_of_trace(link.trace) if link.trace else _peak_of_steps(link.schedule, link.rate)


@once_a_log
def _peak_of_trace(times: Sequence[int]) -> float:
    spans = Counter(time // _TRACE_SPAN_MS for time in times)
    return 8e3 * _TRACE_BYTES * max(spans.values()) / min(_TRACE_SPAN_MS, times[-1])


@once_a_log
def _peak_of_steps(changes: Sequence[tuple[int, float]], first: float) -> float:
    return max([first, *(rate for _, rate in changes)])


def allow(size: int) -> None:
    """Raise the limits of the calling thread's namespace. The kernel takes only what it needs."""
    for name in ("tcp_wmem", "tcp_rmem"):
        path = Path("/proc/sys/net/ipv4", name)
        least, default, most = map(int, path.read_text().split())
        if name == "tcp_rmem":  # it would grow only after the window had held a burst back
            default = max(default, min(size, _LARGEST_AT_FIRST))
        path.write_text(f"{least} {default} {max(most, size)}")
