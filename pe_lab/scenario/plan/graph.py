"""A network of [[edge]] tables, and its routes.

A packet takes the way with the fewest links to avoid, and of those the one of least delay. Of equal
ways it takes the one with the fewest links, and then at each router the neighbour whose name comes
first.
"""

from collections.abc import Callable
from functools import cache

from pe_lab.scenario.faults import KeyFault, Place, at, suggest
from pe_lab.scenario.plan import wires
from pe_lab.scenario.plan.addresses import Subnet
from pe_lab.scenario.plan.inheritance import usual_keys
from pe_lab.scenario.plan.network import CableEnd, Host, Network, OneWay
from pe_lab.scenario.schema import MAX_ROUTERS, Scenario
from pe_lab.scenario.schema.link_tables import EdgeTable
from pe_lab.scenario.units import time_ns

HOST_PORTS = ("host+",)
_ANY_DELAY = 2**64
"""More than that of any way."""


def ends(scenario: Scenario) -> list[tuple[str, str]]:
    hosts = [host.name for host in scenario.host]
    routers = {name for edge in scenario.edge for name in edge.between}
    pairs = []
    for index, flow in enumerate(scenario.flow):
        for key, name in (("from", flow.sender), ("to", flow.receiver)):
            if name is None:
                message = "in a network of edges, a flow needs both `from` and `to`"
            elif name in routers or not hosts:
                message = f'"{name}" is not a host: add a [[host]] with a name and a router'
            elif name not in hosts:
                message = f'there is no host "{name}"; {suggest(name, hosts)}'
            else:
                continue
            raise KeyFault(("flow", index, key), message)
        pairs.append((str(flow.sender), str(flow.receiver)))
    return pairs


def network(scenario: Scenario, round_ns: int) -> Network:
    routers = _routers(scenario)
    forward, reverse, cables = [], [], []
    for index, edge in enumerate(scenario.edge):
        forward.append(_link(scenario, index, edge, False, round_ns))
        reverse.append(_link(scenario, index, edge, True, round_ns))
        near, far = (
            CableEnd(name, f"edge{index + 1}", _addresses(routers.index(name) + 1))
            for name in edge.between
        )
        cables.append((near, far))
    links = [*forward, *reverse]
    next_link = _least_delay_routes(links)

    def next_port(router: str, target: str) -> str | None:
        index = next_link(router, target)
        return None if index is None else links[index].exits[0]

    hosts = _hosts(scenario, routers, round_ns)
    return Network(routers, hosts, links, cables, next_link, next_port, hosts_are_declared=True)


def _addresses(number: int) -> dict[int, str]:
    """A router has the same on all its edges, so that one route leads to it."""
    return {4: f"198.19.0.{number}", 6: f"fd00:19::{number}"}


def _routers(scenario: Scenario) -> list[str]:
    for key, given in (("hop", scenario.hop), ("reverse", scenario.reverse)):
        if given:
            hint = "add an [[edge]]" if key == "hop" else "give the edge a `back`"
            raise KeyFault((key,), f"this is for a dumbbell, and the network has edges: {hint}")
    joined: dict[frozenset[str], int] = {}
    for index, edge in enumerate(scenario.edge):
        one, other = edge.between
        if one == other:
            raise KeyFault(("edge", index, "between"), f'this joins "{one}" to itself')
        if (first := joined.setdefault(frozenset(edge.between), index)) != index:
            message = f'edge {first + 1} already joins "{one}" and "{other}", both ways'
            raise KeyFault(("edge", index, "between"), f"{message}: give it a `back` instead")
    routers = list(dict.fromkeys(name for edge in scenario.edge for name in edge.between))
    if len(routers) > MAX_ROUTERS:
        raise KeyFault(("edge",), f"{len(routers)} routers are past the limit of {MAX_ROUTERS}")
    return routers


def _link(scenario: Scenario, index: int, edge: EdgeTable, is_back: bool, round_ns: int) -> OneWay:
    place: Place = "edge", index
    keys = usual_keys(scenario).overlay(place, edge)
    if is_back and edge.back:
        place = *place, "back"
        keys = keys.overlay(place, edge.back)
    with at(*place):
        wire = wires.wire(scenario, keys, round_ns)
    source, target = reversed(edge.between) if is_back else edge.between
    return OneWay(
        name=f"{source}>{target}",
        source=source,
        target=target,
        router=source,
        role="reverse" if is_back else "forward",
        wire=wire,
        keys=keys,
        has_queue=True,
        stream=2 * index + is_back,
        exits=(f"edge{index + 1}",),
    )


def _least_delay_routes(links: list[OneWay]) -> Callable[[str, str], int | None]:
    import networkx

    graph: networkx.DiGraph[str] = networkx.DiGraph()
    for index, link in enumerate(links):
        # A whole number, in which a nanosecond outweighs any number of links.
        cost = (link.wire.delay + bool(link.keys["avoid"]) * _ANY_DELAY) * MAX_ROUTERS + 1
        graph.add_edge(link.source, link.target, cost=cost, index=index)

    @cache
    def costs_to(target: str) -> dict[str, float]:
        backward = graph.reverse(copy=False)
        return dict(networkx.single_source_dijkstra_path_length(backward, target, weight="cost"))

    @cache
    def next_link(node: str, target: str) -> int | None:
        costs = costs_to(target)
        if node not in costs:
            return None
        ways = graph[node]
        best = min(
            ways, key=lambda neighbour: (ways[neighbour]["cost"] + costs[neighbour], neighbour)
        )
        return int(ways[best]["index"])

    return next_link


def _hosts(scenario: Scenario, routers: list[str], round_ns: int) -> dict[str, Host]:
    hosts = {}
    for index, table in enumerate(scenario.host):
        name, router, number = table.name, str(table.router), index + 1
        if name in routers:
            raise KeyFault(("host", index, "name"), f'a router is named "{name}" too: rename one')
        if table.router is None:
            raise KeyFault(("host", index), f'host "{name}" needs a `router` to hang on')
        if router not in routers:
            message = f'no edge has a router "{router}"; {suggest(router, routers)}'
            raise KeyFault(("host", index, "router"), message)
        delay = time_ns(table.delay, round_ns)
        hosts[name] = Host(name, router, router, f"host{number}", Subnet(18, number), delay)
    return hosts
