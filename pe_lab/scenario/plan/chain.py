"""The shorthand of [link], [reverse] and [[hop]] as a network: a dumbbell, or a chain of them.

Router k holds the links between node k, on its left, and node k + 1. So a left host's packets
cross its own router's link, and so do those to a right host.
"""

import re
from itertools import pairwise

from pe_lab.scenario.faults import KeyFault, at
from pe_lab.scenario.plan import wires
from pe_lab.scenario.plan.addresses import dumbbell_subnet, split
from pe_lab.scenario.plan.inheritance import DELAY_KEYS, LinkKeys, usual_keys
from pe_lab.scenario.plan.network import CableEnd, Host, Network, OneWay
from pe_lab.scenario.schema import Scenario
from pe_lab.scenario.schema.flow_tables import CommandTable
from pe_lab.scenario.schema.link_tables import ReverseTable
from pe_lab.scenario.units import time_ns

LEFT_PORTS, RIGHT_PORTS = ("left+", "previous"), ("right+", "next")
_OPPOSITE = {"left": "right", "right": "left"}


def check_host(name: str, *place: str | int) -> None:
    if not re.fullmatch(r"(left|right)[1-9]\d*", name):
        hint = "hosts are left1, left2, … and right1, …, unless [[edge]] tables make the network"
        raise KeyFault(place, f'there is no host "{name}": {hint}')


def ends(scenario: Scenario) -> list[tuple[str, str]]:
    """Flows go from left1 by default. A command is known by its hosts, so it gets its own."""
    for index, flow in enumerate(scenario.flow):
        for key, name in (("from", flow.sender), ("to", flow.receiver)):
            if name is not None:
                check_host(name, "flow", index, key)
    taken = {
        flow.sender or "left1"
        for flow in scenario.flow
        if flow.sender or not isinstance(flow, CommandTable)
    }
    free = (host for number in range(1, 101) if (host := f"left{number}") not in taken)
    pairs = []
    for flow in scenario.flow:
        if flow.sender:
            sender = flow.sender
        elif flow.receiver and flow.receiver.startswith("left"):
            sender = _opposite(flow.receiver)
        else:
            sender = next(free, "left1") if isinstance(flow, CommandTable) else "left1"
        pairs.append((sender, flow.receiver or _opposite(sender)))
    return pairs


def _opposite(host: str) -> str:
    side, number = split(host)
    return f"{_OPPOSITE[side]}{number}"


def network(scenario: Scenario, pairs: list[tuple[str, str]], round_ns: int) -> Network:
    hops = 1 + len(scenario.hop)
    routers = ["router", *(f"router{number}" for number in range(2, hops + 1))]
    nodes = ["left", *(f"after {router}" for router in routers[:-1]), "right"]
    forward, reverse = [], []
    for hop, router in enumerate(routers):
        there, back = _links(scenario, hop, router, nodes, round_ns)
        forward.append(there)
        reverse.append(back)

    def next_link(node: str, target: str) -> int:
        here = nodes.index(node)
        return here if here < nodes.index(target) else hops + here - 1

    def next_port(router: str, target: str) -> str:
        return "next" if routers.index(router) < routers.index(target) else "previous"

    cables = [
        (CableEnd(near, "next", _trunk(hop, 1)), CableEnd(far, "previous", _trunk(hop, 2)))
        for hop, (near, far) in enumerate(pairwise(routers))
    ]
    hosts = _hosts(scenario, pairs, routers, nodes, round_ns)
    return Network(routers, hosts, [*forward, *reverse], cables, next_link, next_port)


def _trunk(hop: int, last: int) -> dict[int, str]:
    return {4: f"198.18.0.{4 * hop + last}", 6: f"fd00:18:0:{hop}::{last}"}


def _links(
    scenario: Scenario, hop: int, router: str, nodes: list[str], round_ns: int
) -> tuple[OneWay, OneWay]:
    there = usual_keys(scenario)
    # The way back has its delay from the way there, and its queue's parameters from [router].
    back = LinkKeys().overlay(("link",), scenario.link, (*DELAY_KEYS, "packet_size"))
    if hop:
        there = there.overlay(("hop", hop - 1), scenario.hop[hop - 1])
        back = back.overlay(("hop", hop - 1), scenario.hop[hop - 1], DELAY_KEYS)
    back = back.overlay(("router",), scenario.router)
    back = back.overlay(("reverse",), scenario.reverse or ReverseTable())
    with at(*(("hop", hop - 1) if hop else ("link",))):
        wire = wires.wire(scenario, there, round_ns)
    with at("reverse"):
        wire_back = wires.wire(scenario, back, round_ns)
    suffix = f" {hop + 1}" if scenario.hop else ""
    left, right = nodes[hop], nodes[hop + 1]
    return (
        OneWay(
            f"link{suffix}",
            left,
            right,
            router,
            "forward",
            wire,
            there,
            True,
            2 * hop,
            LEFT_PORTS,
            RIGHT_PORTS,
        ),
        OneWay(
            f"reverse{suffix}",
            right,
            left,
            router,
            "reverse",
            wire_back,
            back,
            wire_back.is_limited(),
            2 * hop + 1,
            RIGHT_PORTS,
            LEFT_PORTS,
        ),
    )


def _hosts(
    scenario: Scenario,
    pairs: list[tuple[str, str]],
    routers: list[str],
    nodes: list[str],
    round_ns: int,
) -> dict[str, Host]:
    for index, table in enumerate(scenario.host):
        check_host(table.name, "host", index, "name")
        if isinstance(table.router, str) and table.router not in routers:
            message = "in a chain, give the router's number, from 1"
            raise KeyFault(("host", index, "router"), message)
        if isinstance(table.router, int) and table.router > len(routers):
            message = f"there are only {len(routers)} routers: add a [[hop]] for each further one"
            raise KeyFault(("host", index, "router"), message)
    tables = {table.name: table for table in scenario.host}
    named = [*tables, *(host for pair in pairs for host in pair)]
    count = max([scenario.hosts, *(split(host)[1] for host in named)])
    hosts = {}
    for side, usual in (("left", 1), ("right", len(routers))):
        for name in (f"{side}{number}" for number in range(1, count + 1)):
            given = (tables[name].router if name in tables else None) or usual
            hop = given - 1 if isinstance(given, int) else routers.index(given)
            delay = time_ns(tables[name].delay, round_ns) if name in tables else 0
            node = nodes[hop + (side == "right")]
            hosts[name] = Host(name, node, routers[hop], name, dumbbell_subnet(name), delay)
    return hosts
