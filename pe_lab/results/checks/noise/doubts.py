"""How far the machine's timing may have moved the figures of a flow, or of a link."""

from collections.abc import Iterator
from math import sqrt
from typing import Literal, NamedTuple

from pe_hosts.flows.lag import LONGEST
from pe_lab.results.checks.noise.effects import (
    LinkEffects,
    Shift,
    hold_ups_of,
    mean_wait,
    time_on,
    time_over,
    upstream_of,
)
from pe_lab.results.figures.model import FlowResult, Traffic
from pe_lab.results.figures.readings import Readings
from pe_lab.scenario.plan import Plan
from pe_router.dataplane.pump import FREEZES_AFTER
from pe_router.link.capacity import capacity_of
from pe_router.link.settings import LinkSettings
from pe_router.meters.hold_ups import SHORTEST
from pe_router.meters.readings import LinkReading

# The smallest errors that are told: as parts of the figure, and in nanoseconds.
NOTABLE, NOTABLE_IN_TAIL = 0.05, 0.1
_LEAST_DELAY = 50_000
_NOTABLE_LOSS = 0.001
_SLOW_HOSTS = 0.2


class Doubt(NamedTuple):
    figure: str
    whose: str
    part: float
    """The error that it may have, over the figure."""
    amount: str
    cause: str = ""
    """What caused the error, if a hold-up did not."""


def of_time(figure: str, whose: str, error: float, time: float, least: float) -> Iterator[Doubt]:
    notable = NOTABLE_IN_TAIL if least >= SHORTEST else NOTABLE
    if error > max(notable * time, least) and time:
        yield Doubt(figure, whose, error / time, f"{float(f'{error / 1e6:.2g}'):g} ms")


def of_part(figure: str, whose: str, part: float) -> Iterator[Doubt]:
    if part > NOTABLE:
        yield Doubt(figure, whose, part, f"{part:.0%}")


def tail_error(percentiles: list[float], shifts: list[Shift]) -> float:
    """The error in p99: with x% of packets delayed, the true p99 is at least our p(99 - x)."""
    error = part = 0.0
    for shift in sorted(shifts, reverse=True):
        part += shift.part
        rank, rest = divmod(max(99 - 100 * part, 0), 1)
        below = (1 - rest) * percentiles[int(rank)] + rest * percentiles[int(rank) + 1]
        error = max(error, min(2 * shift.size, percentiles[99] - below))
    return error


def of_link(name: str, settings: LinkSettings, link: LinkReading, span: int) -> Iterator[Doubt]:
    """The doubts about a link that carried users' programs, which may often have been idle."""
    router, groups = link["router"], link["groups"]
    if not router or not (count := router["lateness"]["count"]):
        return
    delay = sum(group["total_delay"] for group in groups) / count
    frozen = [
        Shift(length, min(times * max((delay + length / 2) / span, 1 / count), 1))
        for length, times in router["hold_ups"]
        if length > FREEZES_AFTER
    ]
    error = router["lateness"]["mean"] + sum(size * part for size, part in frozen)
    yield from of_time("the mean delay", name, error, delay, SHORTEST)
    error = router["lateness"]["percentiles"][99]
    if sum(part for _, part in frozen) > 0.01:
        error = max(frozen).size
    longest = delay + max(group["longest_wait"] for group in groups)
    yield from of_time("the p99 delay", name, error, longest, 4 * SHORTEST)
    if settings.is_limited():
        room = settings.queue.buffer_bytes() * capacity_of(settings).ns_per_byte / 2
        bursts = sum(times for length, times in router["hold_ups"] if length > room)
        drops = sum(group["drops"]["queue_full"] for group in groups)
        yield from of_part("the throughput", name, link["stalled"] / span)
        yield from of_part("the loss", name, min(bursts / drops, 1) if drops else 0)


class FlowDoubts:
    """The doubts about a flow's figures one way. Only a command has figures for the way back."""

    def __init__(
        self,
        plan: Plan,
        readings: Readings,
        links: list[LinkEffects],
        index: int,
        flow: FlowResult,
        is_back: bool,
        span: int,
    ) -> None:
        self._plan, self._readings, self._index = plan, readings, index
        self._flow, self._spec = flow, plan.flows[index]
        self._traffic: Traffic = flow["back"] if is_back else flow
        self._name = f'"{flow["name"]}"' + " on its way back" * is_back
        self._path = plan.paths[index][is_back]
        self._links = [links[number] for number in self._path]
        self._groups = readings.crossings(plan, index, is_back)
        self._hold_ups = hold_ups_of(plan, readings, index)
        self._freezes = max((link.freezes for link in self._links), key=time_over)
        delivered = self._groups[-1]["out"] if is_back else readings.delivery(plan, index)
        self._span = time_on(plan, delivered, self._hold_ups + self._freezes, span)
        self._delay = (self._traffic["delay_ms"]["mean"] or 0) * 1e6
        self._round_trip = self._delay + self._time_on_links(not is_back)
        self._cuts = self._window_cuts()

    def __iter__(self) -> Iterator[Doubt]:
        if self._traffic["delivered"]:
            yield from self._delays()
            yield from self._as_hosts_saw_it()
        yield from self._completion() if self._spec.transfers else self._throughput()
        yield from self._losses()

    def _time_on_links(self, back: bool) -> float:
        groups = self._readings.crossings(self._plan, self._index, back)
        return sum(group["total_delay"] / max(group["out"]["delivered"], 1) for group in groups)

    def _room_at(self, hop: int) -> float:
        """The longest burst that this link takes with no drop or mark."""
        group, link = self._groups[hop], self._links[hop]
        if group["marked"] or group["drops"]["discipline"]:
            return min(link.buffer / 2, mean_wait([group]) + self._plan.round)
        return link.buffer / 2

    def _lost(self, cause: Literal["queue_full", "discipline"]) -> int:
        return min(sum(group["drops"][cause] for group in self._groups), self._traffic["dropped"])

    def _window_cuts(self) -> float:
        """The part of its window that it lost, if each long burst cost it one cut more.

        Reno cuts it once in half a window of round trips, and it goes by the root of that rate.
        """
        if not self._spec.traits.adapts or not self._round_trip:
            return 0.0
        room = min(map(self._room_at, range(len(self._links))))
        bursts = sum(times for length, times in self._hold_ups if length > room)
        bits = (self._traffic["throughput_bps"] or 0) / self._spec.count * self._round_trip / 1e9
        cycle = self._round_trip * max(bits / 8 / self._spec.size / 2, 2)
        signals = self._lost("queue_full") + self._lost("discipline") + self._traffic["marked"]
        extra = min(bursts, signals / self._spec.count)
        return sqrt(1 + extra / max(self._span / cycle - extra, extra / 10, 1)) - 1

    def _delays(self) -> Iterator[Doubt]:
        percentiles = [ms * 1e6 for ms in self._traffic["delay_percentiles_ms"]]
        least = percentiles[0] if percentiles else 0  # which no noise has added to
        longer = [shift for link in self._links for shift in link.longer(self._span)]
        bursts = swell = 0.0
        for link, group in zip(self._links, self._groups, strict=True):
            wait = mean_wait([group])
            moved = sum(size * part for size, part in link.bursts)
            if link.is_full and link.wait:
                # A standing queue is shorter by that, and a flow that jumps it feels less of it.
                moved += min(self._cuts * self._round_trip, link.buffer / 4)
                bursts += moved * min(wait / link.wait, 1)
            else:
                bursts += min(moved + self._cuts * wait, wait)
            swell += min(link.swell, 1) * wait
        error = min(sum(size * part for size, part in longer) + swell, self._delay - least) + bursts
        yield from of_time("the mean delay", self._name, error, self._delay, _LEAST_DELAY)
        if percentiles and self._delay:
            shifts, p99 = longer + [s for link in self._links for s in link.bursts], percentiles[99]
            error = min(tail_error(percentiles, shifts) + swell / self._delay * p99, p99 - least)
            yield from of_time("the p99 delay", self._name, error, p99, SHORTEST)

    def _as_hosts_saw_it(self) -> Iterator[Doubt]:
        """The delay leaves out how late the routers sent, which the hosts' clocks do not."""
        routers = (self._readings.links[number]["router"] for number in self._path)
        late = sum(router["lateness"]["mean"] for router in routers if router)
        if self._index in self._readings.sinks:
            late = abs(self._readings.sinks[self._index]["one_way"]["mean"] - self._delay)
        figure = "the delay by the hosts' clocks"
        yield from of_time(figure, self._name, late, self._delay + late, SHORTEST)

    def _slowness(self) -> float:
        """The part by which a window's round trips were longer than its links make them."""
        rtt = self._flow["rtt_ms"]["mean"] if self._index in self._readings.senders else None
        return rtt * 1e6 / self._round_trip - 1 if rtt and self._round_trip else 0.0

    def _slow_hosts(self, doubts: Iterator[Doubt]) -> Iterator[Doubt]:
        is_slow = self._slowness() > _SLOW_HOSTS + time_over(self._hold_ups) / self._span
        cause = "the hosts are too slow for round trips so short, so the path needs some delay"
        return (doubt._replace(cause=cause * is_slow) for doubt in doubts)

    def _throughput(self) -> Iterator[Doubt]:
        busiest = min(self._links, key=lambda link: link.idle)
        idle = busiest.idle
        frozen = time_over(self._freezes) / self._span
        if self._spec.traits.open_loop:
            sent = self._readings.senders[self._index]
            behind = min(max(self._hold_ups).length, LONGEST) if self._hold_ups else 0  # at the end
            part = sent["skipped"] / max(sent["sent"], 1) + behind / self._span
            if self._traffic["dropped"]:
                part += min(frozen + time_over(self._hold_ups, busiest.buffer) / self._span, idle)
            return of_part("the throughput", self._name, part)
        lost = self._slowness() or time_over(self._hold_ups, busiest.wait / 2) / self._span
        # On a full link it had no more to gain, unless it was so slow that others took its place.
        room = idle if lost < _SLOW_HOSTS else max(idle, 1)
        part = min(frozen + lost + self._cuts, room)
        return self._slow_hosts(of_part("the throughput", self._name, part))

    def _completion(self) -> Iterator[Doubt]:
        mean = (self._flow["completion_ms"]["mean"] or 0) * 1e6
        if not mean:
            return
        met = [
            Shift(length / 2, min(times * (length + mean) / self._span, 1))
            for length, times in self._hold_ups
        ]
        started_late = (self._flow["timing_error_us"]["mean"] or 0) * 1e3
        slower = self._slowness() or time_over(self._hold_ups) / self._span
        slower += self._cuts + time_over(self._freezes) / self._span
        error = started_late + mean * slower / (1 + slower) + sum(size * part for size, part in met)
        doubts = of_time("the completion time", self._name, min(error, mean), mean, _LEAST_DELAY)
        yield from self._slow_hosts(doubts)
        percentiles = [ms * 1e6 for ms in self._flow["transfers"]["completion_percentiles_ms"]]
        error = max(tail_error(percentiles, met), (self._flow["timing_error_us"]["p99"] or 0) * 1e3)
        yield from of_time("the p99 completion time", self._name, error, percentiles[99], SHORTEST)

    def _losses(self) -> Iterator[Doubt]:
        """At most the packets of the bursts that did not fit were lost by the machine's fault."""
        sent, lost = self._traffic["sent"], self._lost("queue_full")
        buffer = min(link.buffer for link in self._links)
        if self._spec.traits.open_loop:
            upstream = upstream_of(self._plan, self._readings, self._index, self._path[-1])
            bursts = time_over(self._hold_ups + upstream, buffer / 4)
        else:  # a window's burst finds the queue drained by as much
            bursts = time_over(self._hold_ups, buffer / 2)
        bursts += time_over(self._freezes)
        error = min(lost, sent * bursts / self._span)
        if error > max(_NOTABLE_LOSS * sent, NOTABLE_IN_TAIL * lost, 2):
            yield Doubt("the loss", self._name, error / lost, f"{error:.0f} packets")
