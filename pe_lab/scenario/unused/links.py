"""The keys of links and hosts that cannot act."""

from collections import Counter
from collections.abc import Iterator

from pe_lab.scenario import units
from pe_lab.scenario.plan import Plan
from pe_lab.scenario.read import imported_graph
from pe_lab.scenario.schema import queue_keys
from pe_lab.scenario.schema.link_tables import BurstyLoss, Link, Wire
from pe_lab.scenario.units import time_ns
from pe_lab.scenario.unused.findings import Finding, if_set, spelt
from pe_router.link.impairments.jitter import JITTER, REORDER

# Keys of [link] that an edge replaces together, by giving any one of them.
_TOGETHER = (
    ("rate", "trace", "schedule"),
    ("delay", "delay_trace", "delay_schedule"),
    *((key,) for key in ("jitter", "reorder", "loss", "packet_size")),
)
_ALL_HAVE_THEIR_OWN = "every edge has its own: set edge.*.KEY to change them all"


def findings(plan: Plan) -> Iterator[Finding]:
    if plan.flows and not any(flow.kind == "command" for flow in plan.flows):
        yield from _off_every_path(plan)
    if plan.scenario.edge:
        yield from _replaced_by_edges(plan)
        yield from _dead_ends(plan)
    for place, table in plan.scenario.link_tables().items():
        yield from _wire(plan, spelt(place), table)


def _off_every_path(plan: Plan) -> Iterator[Finding]:
    ends = {host for pair in plan.ends for host in pair}
    for number in range(1, len(plan.scenario.hop) + 1):
        if not plan.links[number].groups:
            yield f"hop.{number}", "no flow crosses that link"
    for host in plan.scenario.host:
        if host.name not in ends and not plan.scenario.edge:
            why = "no flow starts or ends at that host"
            yield from if_set(f"host.{host.name}.", host, ("delay", "router"), why)


def _replaced_by_edges(plan: Plan) -> Iterator[Finding]:
    scenario, usual = plan.scenario, Link.model_validate({})

    def all_give(*keys: str) -> bool:
        return all(any(getattr(edge, key) is not None for key in keys) for edge in scenario.edge)

    for keys in (keys for keys in _TOGETHER if all_give(*keys)):
        for key in keys:
            if getattr(scenario.link, key) not in (None, getattr(usual, key)):
                yield f"link.{key}", _ALL_HAVE_THEIR_OWN
    of_queues = "discipline", "capacity", "options", "intake", "parser"
    replaced = [key for key in (*of_queues, *queue_keys.given(scenario.router)) if all_give(key)]
    yield from if_set("router.", scenario.router, replaced, _ALL_HAVE_THEIR_OWN)


def _dead_ends(plan: Plan) -> Iterator[Finding]:
    """Beside a graph, an edge with a mistyped router makes a new one."""
    scenario = plan.scenario
    known = set(imported_graph.recorded(scenario.traces).routers)
    uses = Counter(end for edge in scenario.edge for end in edge.between)
    uses.update(str(host.router) for host in scenario.host)
    for edge in scenario.edge if known else ():
        for end in edge.between:
            if end not in known and uses[end] == 1:
                why = f'the graph has no router "{end}", and no host or other edge joins it'
                yield f"edge.{'-'.join(edge.between)}", why


def _wire(plan: Plan, prefix: str, table: Wire) -> Iterator[Finding]:
    links = [planned.settings for planned in plan.links if REORDER.of(planned.settings)]
    if table.reorder and not any(JITTER.of(link) or link.delay_steps for link in links):
        yield f"{prefix}reorder", "with no jitter or changing delay, packets keep their order"
    if isinstance(table.loss, BurstyLoss) and table.loss.burst and not table.loss.rate:
        yield f"{prefix}loss.burst", "the rate of loss is 0"
    if not plan.flows:
        return
    for number, step in enumerate(table.delay_schedule or [], 1):
        if time_ns(step.at, plan.round) >= plan.duration:
            yield f"{prefix}delay_schedule.{number}", "the run ends before then"
    changes = table.schedule or []
    for number, change in enumerate(changes, 1):
        ends_outage = number > 1 and not units.parse_rate(changes[number - 2].rate)
        if time_ns(change.at, plan.round) >= plan.duration and not ends_outage:
            yield f"{prefix}schedule.{number}", "the run ends before then"
