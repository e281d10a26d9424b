"""What the daemons' hold-ups may have done to the packets at one link. Times are nanoseconds.

These are fluid estimates, which err on the high side. A hold-up acts in one of three ways:

- The link freezes, if its router is away for long. Every packet inside waits that much longer.
- Senders that answer the network, and rate flows that overload the link, send what they missed in
  a burst. Meanwhile the queue drains.
- Rate flows that fit the link catch up gently, which raises its load for a while.
"""

from collections.abc import Iterable
from typing import NamedTuple

from pe_hosts.flows.lag import CATCH_UP, LONGEST
from pe_lab.results.readings import Readings
from pe_lab.results.senders import slacks
from pe_lab.scenario.plan import Plan
from pe_router.base.heap import NEVER
from pe_router.dataplane.pump import FREEZES_AFTER
from pe_router.link.capacity import capacity_of
from pe_router.meters.readings import GroupReading, HoldUp

_LEAST_SPARE = 0.05


class Shift(NamedTuple):
    """For this part of the time, delays were off by this much."""

    size: float
    part: float


def time_over(hold_ups: Iterable[HoldUp], harmless: float = 0) -> float:
    return sum(times * max(length - harmless, 0) for length, times in hold_ups)


def worst(sources: Iterable[list[HoldUp]]) -> list[HoldUp]:
    """One stall of the machine is seen by many daemons, so theirs are not added up."""
    return max(sources, key=lambda each: sum(n * length**2 for length, n in each), default=[])


def mean_wait(groups: Iterable[GroupReading]) -> float:
    totals = [(group["total_wait"], group["out"]["delivered"]) for group in groups]
    return sum(wait for wait, _ in totals) / max(sum(count for _, count in totals), 1)


def hold_ups_of(plan: Plan, readings: Readings, flow: int) -> list[HoldUp]:
    """Those that made this flow send late."""
    sender = readings.senders[flow]["hold_ups"] if flow in readings.senders else []
    if plan.flows[flow].kind == "rate":
        return sender
    routers = (readings.links[lane]["router"] for way in plan.paths[flow] for lane in way)
    receiver = readings.sinks[flow]["hold_ups"] if flow in readings.sinks else []
    return sender + receiver + worst(router["hold_ups"] for router in routers if router)


class LinkEffects:
    def __init__(self, plan: Plan, readings: Readings, index: int, span: int) -> None:
        lane, link = plan.lanes[index], readings.links[index]
        own = link["router"]["hold_ups"] if link["router"] else []
        self.freezes = [each for each in own if each.length > FREEZES_AFTER]
        self.wait = mean_wait(link["groups"])
        self.buffer, self.used, self.swell = float(NEVER), 0.0, 0.0
        """`swell` is the part by which a gentle catch-up lengthens the waits of random arrivals."""
        self.longer: list[Shift] = []
        self.bursts: list[Shift] = []
        spare = 1.0
        capacity = capacity_of(lane.settings).bytes_between(plan.warmup, plan.warmup + span)
        if lane.settings.is_limited() and capacity:
            self.buffer = lane.settings.queue.buffer_bytes() * span / capacity
            self.used = min(link["served_bytes"] / capacity, 1)
            gentle = {flow for flow, slack in slacks(plan).items() if slack < NEVER}
            groups = zip(lane.groups, link["groups"], strict=False)
            sizes = {g.flow: counts["out"]["bytes"] for g, counts in groups if plan.is_counted(g)}
            load = sum(sizes[flow] for flow in sizes.keys() & gentle) / capacity
            spare = max(1 - load, _LEAST_SPARE)
            late = worst(hold_ups_of(plan, readings, flow) for flow in sizes.keys() & gentle)
            self._catch_up(late, load, span)
            bursts = worst(hold_ups_of(plan, readings, flow) for flow in sizes.keys() - gentle)
            self.bursts = [Shift(length / 2, times * length / span) for length, times in bursts]
        inside = self.wait + lane.settings.delay
        for length, times in self.freezes:
            self.longer.append(Shift(length, min(times * (inside + length / spare) / span, 1)))

    def _catch_up(self, hold_ups: list[HoldUp], load: float, span: int) -> None:
        held = time_over(hold_ups) / span
        spare = max(1 - load - held, _LEAST_SPARE)
        self.swell = held / spare
        for length, times in hold_ups:
            backlog = max(load * length - spare * CATCH_UP, load * (length - LONGEST))
            if backlog > 0:
                part = times * (CATCH_UP + backlog / spare) / span
                self.longer.append(Shift(backlog / 2, min(part, 1)))
