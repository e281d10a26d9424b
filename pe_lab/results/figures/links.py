"""The figures of each link, and of each flow on it."""

import math
from typing import cast

from pe_lab.results.figures.model import FlowOnLink, LinkResult, NamedLink
from pe_lab.scenario.plan import Plan
from pe_lab.scenario.plan.links import PlannedLink
from pe_router.link.capacity import capacity_of
from pe_router.meters.readings import GroupReading, LinkReading
from pe_router.meters.spread import spread


def link_figures(plan: Plan, link: PlannedLink, reading: LinkReading, span: int) -> LinkResult:
    capacity = capacity_of(link.settings).bytes_between(plan.warmup, plan.warmup + span)
    width, limited = plan.period().bin_width, 0 < capacity < math.inf
    figures: LinkResult = {
        # The bound takes off only what a packet astride the period's edge adds.
        "utilisation": min(reading["served_bytes"] / capacity, 1.0) if limited else None,
        "mean_queue": reading["queue_area"] / span,
        "dropped": sum(group["dropped"] for group in reading["groups"]),
        "served_bps": 8e9 * reading["served_bytes"] / span,
        "capacity_bps": 8e9 * capacity / span if capacity < math.inf else None,
        "queue_series": [round(area / width, 3) for area in reading["queue_series"]],
    }
    if router := reading["router"]:
        figures["pacing_error_us"] = spread(router["lateness"], 1e3)
        figures["stalled_s"] = reading["stalled"] / 1e9
        figures["intake"] = cast(dict[str, int], router["intake"])
    return figures


def named_link(
    plan: Plan, link: PlannedLink, reading: LinkReading, figures: LinkResult, span: int
) -> NamedLink:
    settings, limited = link.settings, link.settings.is_limited()
    return {
        "name": link.name,
        "from": link.source or link.router,
        "to": link.target or link.router,
        "discipline": settings.queue.discipline if limited else None,
        "buffer_packets": settings.queue.full_packets() if limited else None,
        "propagation_ms": settings.delay / 1e6,
        "trades": reading["trades"]["count"],
        **figures,
        "capacity_series": _capacity_series(plan, link),
        "flows": [
            _flow_on_link(plan.flows[group.flow].name, group.is_reply, counts, span)
            for group, counts in zip(link.groups, reading["groups"], strict=False)
        ],
    }


def _capacity_series(plan: Plan, link: PlannedLink) -> list[float] | None:
    if not (link.settings.trace or link.settings.schedule):
        return None
    capacity, period = capacity_of(link.settings), plan.period()
    width = period.bin_width
    starts = range(0, period.bins * width, width)
    return [round(8e9 * capacity.bytes_between(start, start + width) / width) for start in starts]


def _flow_on_link(name: str, is_reply: bool, group: GroupReading, span: int) -> FlowOnLink:
    left = group["out"]["delivered"]
    return {
        "name": name,
        "back": is_reply,
        "throughput_bps": 8e9 * group["out"]["bytes"] / span,
        "delivered": left,
        "dropped": group["dropped"],
        "marked": group["marked"],
        "queueing_ms": group["total_wait"] / left / 1e6 if left else None,
        "max_queueing_ms": group["longest_wait"] / 1e6 if left else None,
        "delay_ms": group["total_delay"] / left / 1e6 if left else None,
    }
