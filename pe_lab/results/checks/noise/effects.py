"""What the daemons' hold-ups may have done to the packets at one link. Times are nanoseconds.

These are rough fluid estimates. A hold-up acts in one of four ways:

- The link freezes, if its router is away for long. Every packet inside waits that much longer.
- Senders that answer the network, and rate flows that overload the link, send what they missed in
  a burst. Meanwhile the queue drains.
- Rate flows that fit the link catch up gently, which raises its load for a while.
- An earlier router on their way sends what it missed in a burst, which must then drain.
"""

from collections.abc import Iterable
from statistics import median
from typing import NamedTuple

from pe_hosts.flows.lag import CATCH_UP, LONGEST
from pe_lab.results.figures.readings import Readings
from pe_lab.scenario.plan import Plan
from pe_router.base.heap import NEVER
from pe_router.dataplane.pump import FREEZES_AFTER
from pe_router.link.capacity import capacity_of
from pe_router.meters.readings import DeliveryReading, GroupReading, HoldUp

_LEAST_SPARE, _FULL = 0.05, 0.9
_HARMLESS_BURST = 0.25
"""The part of a queue that a sender's burst may take."""


class Shift(NamedTuple):
    """For this part of the time, delays were off by this much."""

    size: float
    part: float


def time_over(hold_ups: Iterable[HoldUp], harmless: float = 0) -> float:
    return sum(times * max(length - harmless, 0) for length, times in hold_ups)


def _weight(hold_ups: list[HoldUp]) -> float:
    """Work is late by half of a hold-up, for the whole of it."""
    return sum(times * length**2 for length, times in hold_ups)


def worst(sources: Iterable[list[HoldUp]]) -> list[HoldUp]:
    """The worst daemon's hold-ups. Many daemons see each stall, so theirs are not added up."""
    return max(sources, key=_weight, default=[])


def mean_wait(groups: Iterable[GroupReading]) -> float:
    totals = [(group["total_wait"], group["out"]["delivered"]) for group in groups]
    return sum(wait for wait, _ in totals) / max(sum(count for _, count in totals), 1)


def hold_ups_of(plan: Plan, readings: Readings, flow: int) -> list[HoldUp]:
    """The hold-ups that made this flow send late."""
    sender = readings.senders[flow]["hold_ups"] if flow in readings.senders else []
    if plan.flows[flow].traits.open_loop:
        return sender
    routers = (readings.links[number]["router"] for way in plan.paths[flow] for number in way)
    receiver = readings.sinks[flow]["hold_ups"] if flow in readings.sinks else []
    return sender + receiver + worst(router["hold_ups"] for router in routers if router)


def upstream_of(plan: Plan, readings: Readings, flow: int, number: int) -> list[HoldUp]:
    """The hold-ups that bunched this flow's packets before the link of that number."""
    way = plan.paths[flow].there
    routers = (readings.links[earlier]["router"] for earlier in way[: way.index(number)])
    found = worst(router["hold_ups"] for router in routers if router)
    return [each for each in found if each.length <= FREEZES_AFTER]


def busy_bins(plan: Plan, series: list[float], span: int) -> list[tuple[int, int]]:
    """The parts of the measured period in whose bins this series has anything."""
    width, end = plan.period().bin_width, plan.warmup + span
    bins = ((row * width, (row + 1) * width) for row, value in enumerate(series) if value)
    parts = ((max(start, plan.warmup), min(finish, end)) for start, finish in bins)
    return [(start, finish) for start, finish in parts if start < finish]


def time_on(plan: Plan, delivered: DeliveryReading, hold_ups: list[HoldUp], span: int) -> float:
    """How long a flow was sending or was held up. A brief flow feels each hold-up the more."""
    bins = busy_bins(plan, delivered["series"]["packets"], span)
    on = sum(finish - start for start, finish in bins) + time_over(
        hold_ups, plan.period().bin_width
    )
    return min(on, span) or span


def slacks(plan: Plan) -> dict[int, int]:
    """For each rate flow, the nanoseconds in which a harmless burst builds up.

    Only links with room for all their rate flows count. The others drop packets whatever the
    senders' timing.
    """
    found = {spec.session: NEVER for spec in plan.flows if spec.traits.open_loop}
    for link in (link for link in plan.links if link.settings.is_limited()):
        flows = [plan.flows[flow] for flow, back in link.groups if flow in found and not back]
        capacity = 8e9 * capacity_of(link.settings).bytes_between(0, plan.duration) / plan.duration
        if flows and sum(spec.count * spec.rate for spec in flows) < capacity:
            packets_per_ns = sum(spec.count * spec.rate / (8e9 * spec.size) for spec in flows)
            slack = int(_HARMLESS_BURST * link.settings.queue.full_packets() / packets_per_ns)
            found |= {spec.session: min(found[spec.session], slack) for spec in flows}
    return found


def effects_on_links(plan: Plan, readings: Readings, span: int) -> list["LinkEffects"]:
    fitting = {flow for flow, slack in slacks(plan).items() if slack < NEVER}
    return [LinkEffects(plan, readings, index, span, fitting) for index in range(len(plan.links))]


class LinkEffects:
    """All is judged over the time in which the link had packets."""

    def __init__(
        self, plan: Plan, readings: Readings, index: int, span: int, fitting: set[int]
    ) -> None:
        """`fitting` has the rate flows that catch up gently."""
        link, reading = plan.links[index], readings.links[index]
        own = reading["router"]["hold_ups"] if reading["router"] else []
        self.freezes = [each for each in own if each.length > FREEZES_AFTER]
        self.wait = mean_wait(reading["groups"])
        self.buffer, self.is_full = float(NEVER), False
        self.idle = float(NEVER)
        """What more it could have carried, over what it did."""
        self.swell = 0.0
        """The part by which a gentle catch-up lengthens the waits of random arrivals."""
        self._spare, self._inside, self._busy = 1.0, self.wait + link.settings.delay, float(span)
        self._backlogs: list[Shift] = []
        self.bursts: list[Shift] = []
        bins, capacity = busy_bins(plan, reading["queue_series"], span), capacity_of(link.settings)
        if not (link.settings.is_limited() and bins):
            return
        rooms = [capacity.bytes_between(start, finish) for start, finish in bins]
        rates = [
            room / (end - start) for room, (start, end) in zip(rooms, bins, strict=True) if room
        ]
        if not rates:
            return
        self._busy = sum(finish - start for start, finish in bins)
        self.buffer = link.settings.queue.buffer_bytes() / median(rates)
        self.is_full = reading["served_bytes"] > _FULL * sum(rooms)
        whole = capacity.bytes_between(plan.warmup, plan.warmup + span)
        self.idle = max(whole / max(reading["served_bytes"], 1) - 1, 0)
        flows = {group.flow for group in link.groups if plan.is_counted(group)}
        gentle = flows & fitting
        load = sum(plan.flows[f].rate * plan.flows[f].count for f in gentle) / 8e9 / median(rates)
        self._spare = max(1 - load, _LEAST_SPARE)
        if gentle:
            late = {flow: hold_ups_of(plan, readings, flow) for flow in gentle}
            flow = max(gentle, key=lambda flow: _weight(late[flow]))
            on = time_on(plan, readings.delivery(plan, flow), late[flow], span)
            self._catch_up(late[flow], load, on)
            for length, times in worst(upstream_of(plan, readings, f, index) for f in gentle):
                self._add_backlog(load * length, times * length / self._spare / self._busy)
        bursts = worst(hold_ups_of(plan, readings, flow) for flow in flows - gentle)
        self.bursts = [Shift(length / 2, times * length / self._busy) for length, times in bursts]

    def longer(self, on: float) -> list[Shift]:
        """How a flow that was on for so long was delayed, if it met a freeze of each length."""
        frozen = []
        for length, times in self.freezes:
            felt = self._inside + length / self._spare
            frozen.append(Shift(length, min(felt * max(times / self._busy, 1 / on), 1)))
        return frozen + self._backlogs

    def _add_backlog(self, peak: float, part: float) -> None:
        if peak > 0:
            self._backlogs.append(Shift(peak / 2, min(part, 1)))

    def _catch_up(self, hold_ups: list[HoldUp], load: float, on: float) -> None:
        held = time_over(hold_ups) / on
        spare = 1 - load - held
        self.swell = held / max(spare, _LEAST_SPARE)
        for length, times in hold_ups:
            peak = max(load * length - max(spare, 0) * CATCH_UP, load * (length - LONGEST))
            self._add_backlog(peak, times * (CATCH_UP + peak / self._spare) / on)
