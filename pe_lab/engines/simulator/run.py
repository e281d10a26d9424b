"""Runs a plan in the simulator."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from pe_hosts.flows.population import Population
from pe_hosts.flows.send_meter import SendMeter
from pe_hosts.flows.sink import Sink
from pe_hosts.flows.spec import FlowSpec
from pe_lab.engines.simulator.engine import Engine, Hops
from pe_lab.results.build import build_result
from pe_lab.results.log import LinkLog, log_names
from pe_lab.results.model import Result
from pe_lab.results.readings import Readings
from pe_lab.scenario.addresses import address
from pe_lab.scenario.plan import Plan
from pe_router.base.arena import Arena
from pe_router.dataplane.classifier import Classifier, has_values
from pe_router.dataplane.config import Header
from pe_router.errors import BadInput
from pe_router.link.link import Link
from pe_router.queues.registry import blaming_plugins

_MOST_EVENTS, _MOST_PAIRINGS = 4000, 10_000_000
"""The work between chances to show progress and to notice Ctrl-C."""


def check(plan: Plan) -> None:
    if not plan.flows:
        raise BadInput("the scenario has no flows: add a [[flow]]")
    for flow in plan.flows:
        if not flow.logic:
            raise BadInput(
                f'flow "{flow.name}" is of kind "{flow.kind}", which needs the kernel and so the '
                'emulator: use `pe run`, or kind = "aimd" here'
            )


def simulate(
    plan: Plan, progress: Callable[[float], None] | None = None, log: Path | None = None
) -> Result:
    """`progress` is given the part done so far. `log` is a folder for the packet and trade logs."""
    check(plan)
    with blaming_plugins():
        return _simulate(plan, progress, log)


def _simulate(plan: Plan, progress: Callable[[float], None] | None, log: Path | None) -> Result:
    arena, period = Arena(), plan.period()
    engine = Engine(plan.scenario.seed)
    routers = [
        [Link(link, link.meter(arena, period), engine.pool) for link in router.links()]
        for router in plan.routers
    ]
    for links in routers:
        for link in links:
            engine.add_link(link)
    meters = [SendMeter(arena, period) for _ in plan.flows]
    sinks = [Sink(arena, period, flow.count, flow.truth, times_hosts=False) for flow in plan.flows]
    population = Population(plan.flows, meters, plan.fiat)
    for flow in population.flows:
        engine.add_flow(flow, sinks[flow.spec.session], *_ways(plan, routers, flow.spec))
    with ExitStack() as logs:
        if log is not None:
            names = [flow.name for flow in plan.flows]
            for hop, links in enumerate(routers):
                links[0].meter.log_to(logs.enter_context(LinkLog(log, hop, names)))
        pairings = plan.routers[0].forward.queue.trading_periods * plan.scenario.router.capacity
        events = min(1 + _MOST_PAIRINGS // max(pairings, 1), _MOST_EVENTS)
        while engine.run(plan.duration, events):
            if progress:
                progress(min(engine.now / plan.duration, 1.0))
    for links in routers:
        for link in links:
            link.close(plan.duration)
    population.count_fiat()
    readings = Readings(
        engine="simulator",
        elapsed=plan.duration,
        routers=[[link.meter.read() for link in links] for links in routers],
        senders={index: meter.read() for index, meter in enumerate(meters)},
        sinks={index: sink.read() for index, sink in enumerate(sinks)},
        files=[name for hop in range(len(routers)) for name in log_names(hop) if log],
    )
    return build_result(plan, readings)


def _ways(plan: Plan, routers: list[list[Link]], spec: FlowSpec) -> tuple[Hops, Hops]:
    """What each router's classifier decides of this flow, there and back."""
    source = address(plan.layout.ends[spec.session][0], spec.ip_version)
    data = Header(
        source, spec.address, port=spec.port, dscp=spec.dscp, has_values=has_values(spec.terms)
    )
    acknowledgement = Header(spec.address, source, source_port=spec.port)
    there: Hops = []
    back: Hops = []
    for hop in plan.hops(spec.session):
        config, (forward, *reverse) = plan.routers[hop], routers[hop]
        there.append((forward, Classifier(config, forward.meter.bank, True).profile(data)))
        for link in reverse:
            profile = Classifier(config, link.meter.bank, False).profile(acknowledgement)
            back.insert(0, (link, profile))
    return there, back
