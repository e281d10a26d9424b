"""What queueing theory gives for the arrivals in a log. It shares no code with the product."""

import heapq

import numpy as np
import pandas

LONGEST_MADE_UP = 10_000_000


def replay(came, ranks, service, capacity, left):
    """When each packet leaves a single server, or NaN if it found `capacity` packets there.

    The lowest rank goes first, then the earliest, and no service is interrupted. A real link
    freezes if its router is away for long: `left` shows where, and those times are returned too.
    """
    leaves, waiting, freezes, free = np.full(len(came), np.nan), [], [], -np.inf

    def serve_until(now):
        nonlocal free
        while waiting and free <= now:
            _, packet = heapq.heappop(waiting)
            free = max(free, came[packet]) + service
            if left[packet] > free + LONGEST_MADE_UP:
                freezes.append((free, left[packet]))
                free = left[packet]
            leaves[packet] = free

    for packet, now in enumerate(came):
        serve_until(now)
        if len(waiting) + (free > now) < capacity:
            heapq.heappush(waiting, (ranks[packet], packet))
            serve_until(now)
    serve_until(np.inf)
    return leaves, np.array(freezes).reshape(-1, 2)


def assert_replayed(result, folder):
    """To the nanosecond, on any machine. A packet takes a round, and the first flow is first."""
    log = pandas.read_csv(folder / "packets.csv").sort_values("packet")
    router, names = result["scenario"]["router"], [flow["name"] for flow in result["flows"]]
    ranks = log.flow.map(names.index).to_numpy() * (router["discipline"] == "priority")
    came, left = ((log[key] * 1e9).round().to_numpy() for key in ("arrived_s", "left_s"))
    left = np.where(log.fate == "forwarded", left, np.nan)
    leaves, freezes = replay(came, ranks, round(result["round_s"] * 1e9), router["capacity"], left)
    assert len(log) == result["packets"]["sent"] > 1000
    np.testing.assert_array_equal(left, leaves)
    measured = freezes.clip(
        result["warmup_s"] * 1e9, (result["warmup_s"] + result["measured_s"]) * 1e9
    )
    assert np.diff(measured).sum() == round(result["link"]["stalled_s"] * 1e9)
