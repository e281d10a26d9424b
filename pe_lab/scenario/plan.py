"""A scenario in the core's own units: what both engines run.

The checks that span several keys are made here.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from pe_hosts.flows.spec import ACK_BYTES, FlowSpec, TeamSpec
from pe_lab.scenario import flow_tables, queue_keys, schema, timeouts, trace, traffic, units
from pe_lab.scenario.addresses import address
from pe_lab.scenario.fields import MAX_SECONDS, Misplaced
from pe_lab.scenario.layout import Layout, lay_out
from pe_lab.scenario.traffic import money
from pe_lab.scenario.units import time_ns
from pe_router.dataplane.config import RouterConfig, Rule
from pe_router.economy.pairing import MAX_PIPELINED
from pe_router.economy.terms import MAX_DELAY, MAX_MONEY, UNIT, MoneyRules
from pe_router.errors import BadInput
from pe_router.link.capacity import capacity_of
from pe_router.link.settings import LinkSettings
from pe_router.meters.period import Period
from pe_router.queues.settings import QueueSettings

BINS = 200
_UNBOUNDED = 10**7


@dataclass(frozen=True)
class Plan:
    scenario: schema.Scenario
    round: int
    warmup: int
    duration: int
    layout: Layout
    flows: list[FlowSpec]
    fiat: TeamSpec | None
    routers: list[RouterConfig]
    compared_with: tuple[str, ...] = ()
    """The disciplines that are run beside this one, for which the scenario may have keys."""

    def period(self) -> Period:
        return Period(self.warmup, self.duration, max(min(BINS, self.duration // self.round), 1))

    def hops(self, flow: int) -> range:
        sender, receiver = self.layout.ends[flow]
        return range(self.layout.attachments[sender], self.layout.attachments[receiver] + 1)

    def mtu(self) -> int:
        return max(1500, self.scenario.link.packet_size, *(flow.size for flow in self.flows))


@contextmanager
def _at(*place: str | int) -> Iterator[None]:
    try:
        yield
    except BadInput as error:
        raise Misplaced((*place, *getattr(error, "place", ())), str(error)) from None


def make_plan(scenario: schema.Scenario) -> Plan:
    _check_names(scenario)
    link = scenario.link
    first = _capacity(scenario, link, 1, timed=False)
    round_ns = int(link.packet_size * capacity_of(first).ns_per_byte + 0.5)
    duration, warmup = time_ns(scenario.duration, round_ns), time_ns(scenario.warmup, round_ns)
    if not round_ns <= duration <= MAX_SECONDS * 10**9:
        raise Misplaced(("duration",), f"a run lasts from one round to {MAX_SECONDS} s")
    if warmup >= duration:
        message = f"the warm-up leaves nothing of the run: the duration, {scenario.duration}, "
        raise Misplaced(("warmup",), message + "includes it, so shorten one or lengthen the other")
    layout = lay_out(scenario)
    delays = {host.name: time_ns(host.delay, round_ns) for host in scenario.host}
    wires = []
    for index, hop in enumerate([link, *scenario.hop]):
        with _at(*(("hop", index - 1) if index else ("link",))):
            wires.append(_wire(scenario, hop, round_ns, link))
    flows = []
    for index, ends in enumerate(layout.ends):
        with _at("flow", index):
            flows.append(traffic.flow_spec(scenario, index, ends[1], round_ns))
    classes = []
    for index, table in enumerate(scenario.classes):
        with _at("class", index):
            classes.append(traffic.class_rule(table, index, round_ns))
    flows = [traffic.valued_by_class(flow, layout.ends[flow.session], classes) for flow in flows]
    fiat, exchange_rate = None, 1.0
    with _at("fiat"):
        if scenario.fiat:
            fiat, exchange_rate = traffic.team_spec(scenario.fiat, flows)
            if layout.ends[fiat.business][0] != layout.ends[fiat.economy][0]:
                raise BadInput("a team shares one deposit: send both its flows from one host")
        rules = _rules(scenario, round_ns, exchange_rate)
    least_cost = traffic.least_delay_cost(scenario, flows, round_ns)
    forwards = [
        replace(
            wire,
            queue=replace(_queue(scenario, round_ns, 2 * index), least_delay_cost=least_cost),
            rules=rules,
            groups=[*(flow.truth for flow in flows), None],
            classes=len(scenario.classes),
            measured_by_hosts=frozenset(flow.session for flow in flows if flow.logic),
        )
        for index, wire in enumerate(wires)
    ]
    _check_delays(forwards, max(delays.values(), default=0))
    routers = _routers(scenario, round_ns, layout, flows, classes, forwards, delays)
    plan = Plan(scenario, round_ns, warmup, duration, layout, flows, fiat, routers)
    return _with_default_timeouts(plan, delays)


def _with_default_timeouts(plan: Plan, host_delays: dict[str, int]) -> Plan:
    size = max([plan.scenario.link.packet_size, *(flow.size for flow in plan.flows)])
    # Only a command can put more than acknowledgements on the way back.
    size_back = size if any(flow.kind == "command" for flow in plan.flows) else ACK_BYTES[6]
    hop_times = [
        timeouts.time_there(router.forward, size)
        + (timeouts.time_in_order(router.reverse, size_back) if router.reverse else 0)
        for router in plan.routers
    ]
    flows = list(plan.flows)
    for index, table in enumerate(plan.scenario.flow):
        if isinstance(table, flow_tables.WindowFlow) and table.timeout is None:
            host_delay = sum(host_delays.get(host, 0) for host in plan.layout.ends[index])
            timeout = timeouts.default_timeout(
                [hop_times[hop] for hop in plan.hops(index)], host_delay
            )
            flows[index] = replace(flows[index], timeout=timeout)
    return replace(plan, flows=flows)


def _check_names(scenario: schema.Scenario) -> None:
    tables: dict[str, Sequence[flow_tables.Named | schema.Host]] = {
        "flow": scenario.flow,
        "class": scenario.classes,
        "host": scenario.host,
    }
    for table, entries in tables.items():
        names = [entry.name for entry in entries]
        for index, name in enumerate(names):
            if name in names[:index]:
                hint = ", or use count for several alike" if table == "flow" else ""
                message = f'another {table} is already named "{name}": rename one{hint}'
                raise Misplaced((table, index, "name"), message)
    total = sum(flow.count for flow in scenario.flow if isinstance(flow, flow_tables.OwnFlow))
    if total > flow_tables.MAX_FLOWS:
        raise Misplaced(("flow",), f"{total} flows are past the limit of {flow_tables.MAX_FLOWS}")


def _capacity(
    scenario: schema.Scenario, table: schema.Hop, round_ns: int, timed: bool = True
) -> LinkSettings:
    if table.trace is not None:
        if table.trace not in scenario.traces:
            raise Misplaced(("trace",), "the trace was not loaded: use pe_lab.load or pe_lab.vary")
        return LinkSettings(trace=trace.unpack(scenario.traces[table.trace]))
    changes = [
        (time_ns(change.at, round_ns), units.parse_rate(change.rate))
        for change in (table.schedule or [] if timed else [])
    ]
    starts = [0, *(start for start, _ in changes)]
    if starts != sorted(set(starts)):
        raise Misplaced(("schedule",), "each change must come after the one before, and after 0")
    if changes and changes[-1][1] == 0:
        raise Misplaced(("schedule",), "the outage never ends: add a later rate")
    if changes and not table.rate:
        raise Misplaced(("schedule",), "a schedule needs a rate to start from")
    return LinkSettings(units.parse_rate(table.rate) if table.rate else math.inf, changes)


def _wire(
    scenario: schema.Scenario, table: schema.Hop, round_ns: int, defaults: schema.Hop
) -> LinkSettings:
    own_capacity = table.rate or table.trace is not None or table.schedule
    settings = replace(
        _capacity(scenario, table if own_capacity else defaults, round_ns),
        delay=time_ns(table.delay or defaults.delay, round_ns),
        jitter=time_ns(table.jitter or defaults.jitter, round_ns),
        loss=(defaults.loss or 0.0) if table.loss is None else table.loss,
    )
    if settings.jitter > settings.delay:
        raise Misplaced(("jitter",), "jitter swings either side of the delay, so cannot exceed it")
    return settings


def _queue(scenario: schema.Scenario, round_ns: int, stream: int) -> QueueSettings:
    router = scenario.router
    with _at("router"):
        parameters = queue_keys.in_core_units(router, round_ns)
    if parameters.get("pairing") == "pipelined" and router.capacity > MAX_PIPELINED:
        message = f"it keeps capacity² numbers, so takes a capacity of at most {MAX_PIPELINED}"
        raise Misplaced(("router", "pairing"), message)
    return QueueSettings(
        discipline=router.discipline,
        capacity=router.capacity,
        packet_size=scenario.link.packet_size,
        seed=scenario.seed + (stream << 53),
        parameters=parameters,
        options=router.options,
        plugin_path=scenario.folder,
    )


def _rules(scenario: schema.Scenario, round_ns: int, exchange_rate: float) -> MoneyRules:
    table = scenario.money
    return MoneyRules(
        min_budget=-MAX_MONEY if table.min_budget is None else money(table.min_budget),
        max_budget=MAX_MONEY if table.max_budget is None else money(table.max_budget),
        entry_fee=money(table.entry_fee),
        confiscate_profit=table.confiscate_profit,
        credit_limit=None if table.credit_limit is None else money(table.credit_limit),
        allowance=min(units.parse_cost(table.allowance).per_second(round_ns) * UNIT, 4e11),
        exchange_rate=exchange_rate,
        fiat_limit=money(scenario.fiat.packet_limit) if scenario.fiat else MAX_MONEY,
    )


def _check_delays(links: list[LinkSettings], host_delay: int) -> None:
    longest = 2.0 * host_delay + sum(
        link.delay
        + link.jitter
        + link.queue.capacity * link.queue.packet_size * capacity_of(link).ns_per_byte
        for link in links
    )
    if longest > MAX_DELAY:
        raise Misplaced(
            ("link",),
            f"with full queues a packet would take {longest / 1e9:.0f} s, and the option holds "
            f"{MAX_DELAY / 1e9:.0f} s: raise the rate, or lower the delay or the capacity",
        )


def _reverse(
    scenario: schema.Scenario, round_ns: int, forward: LinkSettings, index: int
) -> LinkSettings:
    table = scenario.reverse or schema.Reverse()
    with _at("reverse"):
        wire = _wire(scenario, table, round_ns, schema.Hop(delay=f"{forward.delay}ns"))
    wire = replace(wire, groups=forward.groups, measured_by_hosts=forward.measured_by_hosts)
    queue = _queue(scenario, round_ns, 2 * index + 1)
    if wire.rate == math.inf:
        return replace(wire, queue=replace(queue, discipline="fifo", capacity=_UNBOUNDED))
    queue = replace(
        queue,
        discipline=table.discipline,
        capacity=table.capacity,
        parameters={**queue.parameters, "pairing": "uniform"},
    )
    return replace(wire, queue=queue)


def _routers(
    scenario: schema.Scenario,
    round_ns: int,
    layout: Layout,
    flows: list[FlowSpec],
    classes: list[Rule],
    forwards: list[LinkSettings],
    delays: dict[str, int],
) -> list[RouterConfig]:
    groups = [
        traffic.group_rule(*parts) for parts in zip(scenario.flow, flows, layout.ends, strict=True)
    ]
    groups.sort(key=lambda rule: rule.port is None)  # a command has what its hosts' flows leave
    two_way = scenario.reverse or any(delays.values()) or any(link.delay for link in forwards)
    two_way = two_way or any(flow.kind == "command" for flow in flows)  # to count what comes back
    homes = {
        address(host, version): (router, delays.get(host, 0))
        for host, router in layout.attachments.items()
        for version in (4, 6)
    }
    return [
        RouterConfig(
            forward=forward,
            reverse=_reverse(scenario, round_ns, forward, index) if two_way else None,
            groups=groups,
            classes=classes,
            host_delays={at: delay for at, (home, delay) in homes.items() if home == index},
            far_hosts=frozenset(at for at, (home, _) in homes.items() if home != index),
            intake=scenario.router.intake,
            parser=scenario.router.parser,
        )
        for index, forward in enumerate(forwards)
    ]
