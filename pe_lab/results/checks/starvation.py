"""The warning that a flow got almost nothing, beside flows that got more: where, and why."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import cast

from pe_hosts.flows.spec import FlowSpec
from pe_hosts.flows.transfers import draw_transfers
from pe_lab.results.figures.flows import member_bytes
from pe_lab.results.figures.model import Result
from pe_lab.results.figures.readings import Readings
from pe_lab.scenario.explain.readers import Readers
from pe_lab.scenario.plan import Plan
from pe_lab.scenario.plan.links import Group, PlannedLink
from pe_router.meters.readings import GroupReading

_ALMOST_NOTHING = 0.05
"""Of a flow's due: the least of its fair share of each link, and what it asks for."""
_FEWEST_PACKETS = 20
"""A due of fewer is too short a time to judge by."""
_BUSY = 0.5
_LOST, _LONG_WAIT_S = 0.1, 0.5
"""A program may ask for little, so it is starved only if a link also treats it this badly."""
_CURES = {
    "offers": "goes by values: raise the flow's max_value and delay_cost, or give it a [[class]]",
    "priority": "serves a higher priority first: raise the flow's priority",
    "weight": "shares the link by weight: raise the flow's weight",
    "delay_cost": "serves a higher cost of delay first: raise the flow's delay_cost",
}


@dataclass(frozen=True)
class _Crossing:
    """What one link did to a flow's packets, or to its replies."""

    link: PlannedLink
    is_reply: bool
    seen: GroupReading
    rival: str
    """The other flow that had the most of the link."""
    others: float
    """The part of its capacity that went to all other packets."""

    def lost(self, *causes: str) -> float:
        """Over the whole run, since a starved flow may send nothing after the warm-up."""
        drops = cast(dict[str, int], self.seen["drops"])
        return sum(drops[cause] for cause in causes or drops) / max(self.seen["packets_in"], 1)

    def wait(self) -> float:
        return self.seen["total_wait"] / max(self.seen["out"]["delivered"], 1) / 1e9

    def marked(self) -> float:
        return self.seen["marked"] / max(self.seen["out"]["delivered"], 1)

    def hindered(self, round_trip_s: float) -> bool:
        """If not, the flow was slow by itself, as in slow start on a long path."""
        is_stuck = not self.seen["out"]["delivered"]
        return bool(is_stuck or self.lost() or self.marked() or self.wait() >= round_trip_s / 2)

    def blame(self) -> float:
        return self.others * (0.01 + self.lost() + self.marked() + min(self.wait(), 1))


def warnings(plan: Plan, readings: Readings, result: Result) -> Iterator[str]:
    for spec in plan.flows:
        due, members = _due(plan, result, spec), member_bytes(plan, readings, spec.session)
        if spec.transfers:
            due = min(due * spec.count, _left_to_send(plan, readings, spec))
            members = [sum(members)]
        starved = [size for size in members if size < _ALMOST_NOTHING * due]
        if not starved or due < _FEWEST_PACKETS * spec.size:
            continue
        worst = _culprit(plan, readings, result, spec)
        if not worst:
            continue
        if spec.traits.program and worst.lost() < _LOST and worst.wait() < _LONG_WAIT_S:
            continue
        part = 100 * sum(starved) / len(starved) / due
        who = f'Flow "{spec.name}" was starved: it'
        if len(members) > 1:
            who = f'Flow "{spec.name}" was starved: {len(starved)} of its {len(members)}'
            who += " each" * (len(starved) > 1)
        where = f'while {worst.rival} had the most of "{worst.link.name}"'
        if worst.others <= _BUSY:
            where = f'though "{worst.link.name}" had room'
        yield (
            f"{who} got {part:.2g}% of its due, {where}. There {_treatment(worst)}. "
            f"{_cause(plan, worst)}."
        )


def _culprit(plan: Plan, readings: Readings, result: Result, spec: FlowSpec) -> _Crossing | None:
    """A link that others kept busy, or else one whose losses stalled the flow beside others."""
    crossings = list(_crossings(plan, readings, result, spec))
    round_trip_s = plan.network.round_trip(*plan.ends[spec.session]) / 1e9
    if busy := [each for each in crossings if each.others > _BUSY and each.hindered(round_trip_s)]:
        return max(busy, key=_Crossing.blame)
    least = 0 if result["flows"][spec.session].get("timeouts") else _LOST
    lossy = [each for each in crossings if each.lost() > least and len(plan.flows) > 1]
    return max(lossy, key=_Crossing.lost, default=None)


def _due(plan: Plan, result: Result, spec: FlowSpec) -> float:
    """The IP bytes that one single flow of the group could expect in the measured period."""
    paths = plan.paths[spec.session]
    on = _time_on(spec, spec.stop) - _time_on(spec, min(plan.warmup, spec.stop))
    rates = []
    for number in paths.there + paths.back * spec.traits.program:
        if capacity := result["links"][number]["capacity_bps"]:
            senders = {flow for flow, _ in filter(plan.is_counted, plan.links[number].groups)}
            rates.append(capacity / sum(plan.flows[each].count for each in senders))
    if spec.traits.open_loop:
        rates.append(spec.rate)
    elif spec.logic and not spec.traits.adapts:
        pause = spec.failure_probability * spec.failure_rounds * spec.round
        least = plan.network.round_trip(*plan.ends[spec.session]) + pause
        rates.append(8e9 * spec.window * spec.size / max(least, 1))
    return min(rates, default=0) * on / 8e9


def _left_to_send(plan: Plan, readings: Readings, spec: FlowSpec) -> int:
    """The bytes of a flow's transfers that its warm-up had not delivered, or a few less."""
    assert spec.transfers
    delivery = readings.delivery(plan, spec.session)
    earlier = delivery["all_packets"] - delivery["packets"] - delivery["after_end"]
    drawn = takewhile(lambda transfer: transfer[1] < plan.duration, draw_transfers(spec))
    return sum(size for _, _, size in drawn) - earlier * spec.transfers.payload


def _time_on(spec: FlowSpec, until: int) -> int:
    laps, rest = divmod(max(until - spec.start, 0), spec.on + spec.off)
    return laps * spec.on + min(rest, spec.on)


def _crossings(
    plan: Plan, readings: Readings, result: Result, spec: FlowSpec
) -> Iterator[_Crossing]:
    for is_reply, way in zip((False, True), plan.paths[spec.session], strict=True):
        for number in way:
            link, figures = plan.links[number], result["links"][number]
            rates = [each["throughput_bps"] or 0 for each in figures["flows"] or ()]
            place = link.groups.index(Group(spec.session, is_reply))
            if spec.count == 1:  # or else the rest of its own group may be what starves one
                rates[place] = 0
            if figures["capacity_bps"]:
                rival = plan.flows[link.groups[rates.index(max(rates))].flow]
                name = "the rest" if rival is spec else f'flow "{rival.name}"'
                seen = readings.links[number]["groups"][place]
                yield _Crossing(link, is_reply, seen, name, sum(rates) / figures["capacity_bps"])


def _treatment(crossing: _Crossing) -> str:
    packets = "its replies" if crossing.is_reply else "its packets"
    if not crossing.seen["out"]["delivered"]:
        return f"{crossing.lost():.0%} of {packets} were lost, and none got through after that"
    marks = f", {crossing.marked():.0%} marked" * bool(crossing.marked())
    wait = f"{1e3 * crossing.wait():,.0f} ms"
    return f"{crossing.lost():.0%} of {packets} were lost{marks}, and their mean wait was {wait}"


def _cause(plan: Plan, crossing: _Crossing) -> str:
    if crossing.lost("link_loss") > crossing.lost() / 2:
        return "Most of that is the link's own `loss`"
    discipline, readers = (
        crossing.link.settings.queue.discipline,
        Readers([crossing.link], plan, ()),
    )
    if crossing.others <= _BUSY:
        return f"Its discipline, {discipline}, dropped those, and the flow was slow to recover"
    if readers.has_plugin:
        return f"Its discipline is {discipline}"
    if crossing.lost("queue_full") > _LOST and _drops_newcomers(crossing.link):
        return (
            f"Its discipline, {discipline}, drops a packet that finds the queue full, whatever its "
            "value: fq_codel would not, nor would market with admit_by_value"
        )
    for thing, cure in _CURES.items():
        if not readers.why_unread(thing):
            return f"Its discipline, {discipline}, {cure}"
    return f"Its discipline, {discipline}, did not keep a share for it"


def _drops_newcomers(link: PlannedLink) -> bool:
    """Whether it sells time but not room."""
    discipline = link.settings.queue.discipline
    return discipline == "trade" or (discipline == "market" and not link.keys["admit_by_value"])
