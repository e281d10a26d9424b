"""The figures of a flow's transfers."""

import math
from collections import defaultdict
from dataclasses import dataclass

from pe_hosts.flows.readings import CompletionReading
from pe_hosts.flows.spec import FlowSpec
from pe_hosts.flows.transfer_meter import SLOWDOWN_UNIT, size_range
from pe_hosts.flows.transfers import draw_transfers
from pe_lab.results.figures.model import SenderFigures, SizeRange
from pe_lab.results.figures.readings import Readings
from pe_lab.scenario.plan import Plan
from pe_router.meters.spread import spread


@dataclass
class _Started:
    """The transfers of one range of sizes."""

    count: int = 0
    bytes: int = 0
    ip_bytes: int = 0
    smallest: float = math.inf
    largest: int = 0


def _started(spec: FlowSpec, begin: int, end: int) -> dict[int, _Started]:
    """Drawn again, so that a transfer of which nothing was ever sent is counted too."""
    assert spec.transfers
    ranges: dict[int, _Started] = defaultdict(_Started)
    for _, start, size in draw_transfers(spec):
        if start >= end:
            break
        if start >= begin:
            started = ranges[size_range(size)]
            started.count += 1
            started.bytes += size
            started.ip_bytes += spec.transfers.ip_bytes(size)
            started.smallest = min(started.smallest, size)
            started.largest = max(started.largest, size)
    return ranges


def _size_range(started: _Started, finished: CompletionReading) -> SizeRange:
    return {
        "min_bytes": int(started.smallest),
        "max_bytes": started.largest,
        "mean_bytes": started.bytes / started.count,
        "started": started.count,
        "finished": finished["time"]["count"],
        "unfinished": max(started.count - finished["time"]["count"], 0),
        "completion_ms": spread(finished["time"], 1e6),
        "slowdown": spread(finished["slowdown"], SLOWDOWN_UNIT),
    }


def figures(plan: Plan, readings: Readings, spec: FlowSpec, span: int) -> SenderFigures:
    finished = readings.transfers[spec.session]
    time, slowdown = finished["time"], finished["slowdown"]
    end = min(readings.elapsed, plan.duration)
    ranges = _started(spec, plan.warmup, end)
    rows = [_size_range(ranges[index], finished["by_size"][index]) for index in sorted(ranges)]
    offered = 8e9 * sum(started.ip_bytes for started in ranges.values()) / span
    found: SenderFigures = {
        "completion_ms": spread(time, 1e6),
        "slowdown": spread(slowdown, SLOWDOWN_UNIT),
        "transfers": {
            "started": sum(row["started"] for row in rows),
            "finished": sum(row["finished"] for row in rows),
            "unfinished": sum(row["unfinished"] for row in rows),
            "offered_bps": offered if end > plan.warmup else None,
            "completion_percentiles_ms": [round(ns / 1e6, 6) for ns in time["percentiles"]],
            "slowdown_percentiles": [round(n / SLOWDOWN_UNIT, 6) for n in slowdown["percentiles"]],
            "by_size": rows,
        },
    }
    if spec.session in readings.tcp:
        found["timing_error_us"] = spread(readings.tcp[spec.session]["timing_error"], 1e3)
    return found
