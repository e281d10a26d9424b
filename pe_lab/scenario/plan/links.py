"""Which links each flow crosses, and what each link's router must know to serve it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import permutations
from typing import NamedTuple

from pe_hosts.flows.spec import FlowSpec
from pe_lab.scenario.faults import KeyFault
from pe_lab.scenario.plan import chain, graph, traffic
from pe_lab.scenario.plan.inheritance import LinkKeys
from pe_lab.scenario.plan.network import Network, OneWay
from pe_lab.scenario.plan.queues import queue_settings
from pe_lab.scenario.schema import Scenario
from pe_router.dataplane.config import Filter, ForwarderConfig
from pe_router.economy.terms import MoneyRules
from pe_router.link.settings import LinkSettings


class Group(NamedTuple):
    """The packets that a link counts together: one flow's, in one direction."""

    flow: int
    is_reply: bool

    def is_data(self, flows: Sequence[FlowSpec]) -> bool:
        """False for mere acknowledgements. A program's replies may be its data."""
        return not self.is_reply or flows[self.flow].traits.program


class Paths(NamedTuple):
    """The links that a flow's packets cross, and those that its replies do."""

    there: list[int]
    back: list[int]


@dataclass(frozen=True, kw_only=True)
class PlannedLink(OneWay):
    """A link that a router serves."""

    config: ForwarderConfig
    groups: list[Group]
    """In the order of its meter's, which has one more for all other packets."""
    is_plain: bool
    """It only delays, or is a FIFO of mere acknowledgements. They have no terms or class there."""

    @property
    def settings(self) -> LinkSettings:
        return self.config.link


def served_links(
    scenario: Scenario, network: Network, ends: list[tuple[str, str]]
) -> tuple[list[OneWay], list[Paths]]:
    """The links that need a router, and each flow's paths among them.

    A chain's way back is left to the kernel if it neither shapes, delays nor counts anything.
    """
    paths = [_paths(network, index, pair) for index, pair in enumerate(ends)]
    reverse = {index for index, link in enumerate(network.links) if link.role == "reverse"}
    has_delay = any(host.delay for host in network.hosts.values())
    two_way = (
        scenario.edge
        or scenario.reverse
        or has_delay
        or any(link.wire.delay for link in network.links)
        or any(flow.traits.program for flow in scenario.flow)
        or any(reverse.intersection(path.there) for path in paths)
    )
    links = [link for link in network.links if two_way or link.role == "forward"]
    if not two_way:
        paths = [Paths(there, [i for i in back if i not in reverse]) for there, back in paths]
    lone = [pair for pair, path in zip(ends, paths, strict=True) if not path.there]
    wanted = {network.hosts[name].router for pair in lone for name in pair}
    # Two hosts of one node need not hang on one router, so any router may have to delay them.
    wanted |= {host.router for host in network.hosts.values() if has_delay}
    local = {}
    for router in (router for router in network.routers if router in wanted):
        local[router] = len(links)
        links.append(_local_link(scenario, router, len(network.routers) > 1))
    for index, pair in enumerate(ends):
        if not paths[index].there:
            paths[index] = Paths(*([local[network.hosts[name].router]] for name in pair))
    return links, paths


def _paths(network: Network, flow: int, ends: tuple[str, str]) -> Paths:
    sender, receiver = (network.hosts[name] for name in ends)
    if sender is receiver:
        raise KeyFault(("flow", flow, "to"), f'the flow starts at "{sender.name}" too')
    there = network.between(sender.node, receiver.node)
    back = network.between(receiver.node, sender.node)
    if there is None or back is None:
        raise KeyFault(
            ("flow", flow, "to"),
            f'host "{receiver.name}" cannot be reached from "{sender.name}": no edges lead from '
            f'"{sender.router}" to "{receiver.router}"',
        )
    return Paths(there, back)


def _local_link(scenario: Scenario, router: str, numbered: bool) -> OneWay:
    ports = graph.HOST_PORTS if scenario.edge else (chain.LEFT_PORTS[0], chain.RIGHT_PORTS[0])
    name = f"within {router}" if numbered else "local"
    keys = LinkKeys().overlay(("link",), scenario.link, ["packet_size"])
    keys = keys.overlay(("router",), scenario.router)
    return OneWay(name, "", "", router, "local", LinkSettings(math.inf), keys, False, entries=ports)


@dataclass(frozen=True)
class LinkPlanner:
    scenario: Scenario
    network: Network
    round: int
    ends: list[tuple[str, str]]
    flows: Sequence[FlowSpec]
    classes: Sequence[Filter]
    rules: MoneyRules

    def plan(self, links: list[OneWay], paths: list[Paths]) -> list[PlannedLink]:
        groups: list[list[Group]] = [[] for _ in links]
        for flow, ways in enumerate(paths):
            for is_reply, way in enumerate(ways):
                for index in way:
                    groups[index].append(Group(flow, bool(is_reply)))
        return [self._planned(index, link, groups[index]) for index, link in enumerate(links)]

    def _planned(self, index: int, link: OneWay, groups: list[Group]) -> PlannedLink:
        scenario, flows = self.scenario, self.flows
        round_trip = partial(self._longest_round_trip, index, groups)
        queue = queue_settings(scenario, link, self.round, round_trip)
        has_data = not flows or any(group.is_data(flows) for group in groups)
        is_plain = not link.has_queue or (queue.discipline == "fifo" and not has_data)
        is_forward = link.role == "forward" or scenario.edge
        classes = self.classes if link.has_queue and (is_forward or not is_plain) else ()
        settings = replace(
            link.wire,
            queue=replace(queue, least_delay_cost=self._least_cost),
            rules=self.rules if link.has_queue else MoneyRules(),
            groups=[*(None if reply else flows[flow].truth for flow, reply in groups), None],
            classes=len(classes),
            measured_by_hosts=frozenset(
                place
                for place, group in enumerate(groups)
                if (flows[group.flow].logic if group.is_data(flows) else is_plain)
            ),
        )
        rules = [self._rule(place, group) for place, group in enumerate(groups)]
        if is_plain:
            rules = [replace(rule, terms=None, may_join_class=False) for rule in rules]
        rules.sort(key=lambda rule: rule.port is None)  # a command has what its hosts' flows leave
        config = ForwarderConfig(
            name=link.name,
            link=settings,
            source=link.source,
            target=link.target,
            leads_to_router=link.target in self.network.routers,
            ahead=self._ahead(link),
            groups=rules,
            classes=classes,
            intake=link.keys["intake"],
            parser=link.keys["parser"],
            aggregates=scenario.router.aggregates,
        )
        return PlannedLink(**vars(link), config=config, groups=groups, is_plain=is_plain)

    @cached_property
    def _least_cost(self) -> float:
        return traffic.least_delay_cost(self.scenario, self.flows, self.round)

    def _rule(self, place: int, group: Group) -> Filter:
        hosts = [self.network.hosts[name] for name in self.ends[group.flow]]
        table, spec = self.scenario.flow[group.flow], self.flows[group.flow]
        return traffic.group_rule(table, spec, place, hosts, group.is_reply)

    def _ahead(self, link: OneWay) -> dict[str, int]:
        nodes = {host.node for host in self.network.hosts.values()} if link.target else set()
        delays = {node: self.network.delay_between(link.target, node) for node in nodes}
        return {node: delay for node, delay in delays.items() if delay}

    def _longest_round_trip(self, index: int, groups: list[Group]) -> int | None:
        """Of the flows that cross the link, or failing that of any hosts whose packets would."""
        network = self.network
        pairs = [self.ends[flow] for flow, _ in groups] or self._pairs_across.get(index, [])
        return max((network.round_trip(*pair) for pair in pairs), default=None)

    @cached_property
    def _pairs_across(self) -> dict[int, list[tuple[str, str]]]:
        pairs: dict[int, list[tuple[str, str]]] = {}
        for one, other in permutations(self.network.hosts.values(), 2):
            for index in self.network.between(one.node, other.node) or ():
                pairs.setdefault(index, []).append((one.name, other.name))
        return pairs
