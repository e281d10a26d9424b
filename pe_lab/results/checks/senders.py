"""How well a UDP flow's sender kept to its scenario: its figures, and their warnings."""

from collections.abc import Iterator

from pe_hosts.flows.spec import FlowSpec
from pe_lab.results.figures.distributions import spread
from pe_lab.results.figures.model import SenderFigures
from pe_lab.results.figures.readings import Readings
from pe_lab.scenario.plan import Plan
from pe_router.base.heap import NEVER
from pe_router.economy.terms import UNIT
from pe_router.link.capacity import capacity_of

_HARMLESS_BURST = 0.25
"""The part of a queue that a sender's burst may take."""


def figures(plan: Plan, readings: Readings, spec: FlowSpec) -> SenderFigures:
    sent = readings.senders[spec.session]
    found: SenderFigures = {
        "rtt_ms": spread(sent["rtt"], 1e6),
        "timeouts": sent["timeouts"],
        "wallet": (sent["returned"] - sent["issued"]) / UNIT,
    }
    if spec.kind == "aimd" or spec.transfers:
        found["retransmits"] = sent["retransmits"]
    if readings.engine == "emulator":
        found["one_way_delay_rounds"] = spread(readings.sinks[spec.session]["one_way"], plan.round)
    if sent["wall_clock"]:
        found["timing_error_us"] = spread(sent["timing_error"], 1e3)
    return found


def slacks(plan: Plan) -> dict[int, int]:
    """For each rate flow, the nanoseconds in which a harmless burst builds up.

    Only links with room for all their rate flows count. The others drop packets whatever the
    senders' timing.
    """
    found = {spec.session: NEVER for spec in plan.flows if spec.kind == "rate"}
    for planned in (planned for planned in plan.links if planned.settings.is_limited()):
        link = planned.settings
        flows = [plan.flows[flow] for flow, back in planned.groups if flow in found and not back]
        capacity = 8e9 * capacity_of(link).bytes_between(0, plan.duration) / plan.duration
        if flows and sum(spec.count * spec.rate for spec in flows) < capacity:
            packets_per_ns = sum(spec.count * spec.rate / (8e9 * spec.size) for spec in flows)
            slack = int(_HARMLESS_BURST * link.queue.full_packets() / packets_per_ns)
            found |= {spec.session: min(found[spec.session], slack) for spec in flows}
    return found


def warnings(plan: Plan, readings: Readings) -> Iterator[str]:
    for index, sent in readings.senders.items():
        name = f'Flow "{plan.flows[index].name}"'
        if sent["acks_overflowed"]:
            yield (
                f"{name} lost {sent['acks_overflowed']} acknowledgements in its sender's full "
                "socket, which may have slowed it: use sudo, or raise net.core.rmem_max."
            )
