"""Which hosts there are, and the router that each hangs on."""

from dataclasses import dataclass

from pe_lab.scenario.addresses import split
from pe_lab.scenario.fields import Misplaced
from pe_lab.scenario.flow_tables import CommandFlow
from pe_lab.scenario.schema import Scenario


@dataclass(frozen=True)
class Layout:
    routers: int
    attachments: dict[str, int]
    """Each host's router, counted from 0. A packet crosses both its hosts' routers' links."""
    ends: list[tuple[str, str]]
    """Each flow's sender and receiver."""

    def router_names(self) -> list[str]:
        return ["router", *(f"router{number}" for number in range(2, self.routers + 1))]


def lay_out(scenario: Scenario) -> Layout:
    routers = 1 + len(scenario.hop)
    ends = _ends(scenario)
    named = [host for pair in ends for host in pair] + [host.name for host in scenario.host]
    count = max([scenario.hosts, *(split(host)[1] for host in named)])
    attachments = {
        f"{side}{number}": router
        for side, router in (("left", 0), ("right", routers - 1))
        for number in range(1, count + 1)
    }
    for index, host in enumerate(scenario.host):
        if host.router is not None:
            if host.router > routers:
                message = f"there are only {routers} routers: add a [[hop]] for each further one"
                raise Misplaced(("host", index, "router"), message)
            attachments[host.name] = host.router - 1
    for index, (sender, receiver) in enumerate(ends):
        if attachments[sender] > attachments[receiver]:
            message = f"{receiver}'s router comes before {sender}'s: choose another pair"
            raise Misplaced(("flow", index, "to"), message)
    return Layout(routers, attachments, ends)


def _ends(scenario: Scenario) -> list[tuple[str, str]]:
    """Flows go from left1 by default. A command is known by its hosts, so it gets its own."""
    taken = {
        flow.sender or "left1"
        for flow in scenario.flow
        if flow.sender or not isinstance(flow, CommandFlow)
    }
    free = (host for number in range(1, 101) if (host := f"left{number}") not in taken)
    ends: list[tuple[str, str]] = []
    commands = set()
    for index, flow in enumerate(scenario.flow):
        is_command = isinstance(flow, CommandFlow)
        sender = flow.sender or (next(free, "left1") if is_command else "left1")
        pair = sender, flow.receiver or f"right{split(sender)[1]}"
        for key, side, host in (("from", "left", pair[0]), ("to", "right", pair[1])):
            if split(host)[0] != side:
                message = f'flows run from left to right: write "{side}{split(host)[1]}"'
                raise Misplaced(("flow", index, key), message)
        if is_command:
            if pair in commands:
                message = "another command has the same two hosts, so their packets would be mixed"
                raise Misplaced(("flow", index, "from"), f"{message}: give this one its own")
            commands.add(pair)
        ends.append(pair)
    return ends
