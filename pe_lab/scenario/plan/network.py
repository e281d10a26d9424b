"""A scenario's network: hosts and routers, joined by a graph of one-way links.

The graph's nodes are where links begin and end. In a network of [[edge]] tables each router is a
node. In a dumbbell or a chain each router has a link inside it, and so a node on either side.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from pe_lab.scenario.plan.addresses import Subnet
from pe_lab.scenario.plan.inheritance import LinkKeys
from pe_router.link.settings import LinkSettings

Addresses = dict[int, str]
"""By IP version."""


@dataclass(frozen=True)
class Host:
    name: str
    node: str
    router: str
    port: str
    """The router's interface to it."""
    subnet: Subnet
    delay: int = 0


@dataclass(frozen=True)
class OneWay:
    name: str
    source: str
    target: str
    router: str
    """Whose daemon serves it."""
    role: Literal["forward", "reverse", "local"]
    """A local link only adds the delays of hosts, to the packets that cross no other."""
    wire: LinkSettings
    keys: LinkKeys
    has_queue: bool
    """If not, it only delays."""
    stream: int = 0
    """Tells its random numbers from other links'."""
    entries: tuple[str, ...] = ()
    exits: tuple[str, ...] = ()
    """The interfaces by which its packets come and go, with + for any ending; or any at all."""


@dataclass(frozen=True)
class CableEnd:
    router: str
    port: str
    addresses: Addresses


@dataclass(frozen=True)
class Network:
    routers: list[str]
    hosts: dict[str, Host]
    links: list[OneWay]
    """The forward links, then the reverse ones, then the local ones."""
    cables: list[tuple[CableEnd, CableEnd]]
    next_link: Callable[[str, str], int | None]
    """From a node toward another. None if there is no way."""
    next_port: Callable[[str, str], str | None]
    """From a router toward another."""
    hosts_are_declared: bool = False
    """Whether each host needs a [[host]] table that names its router."""
    _delays: dict[tuple[str, str], int] = field(default_factory=dict, init=False, compare=False)

    def between(self, source: str, target: str) -> list[int] | None:
        """The links from one node to another, or None if there is no way."""
        path = []
        while source != target:
            if (index := self.next_link(source, target)) is None:
                return None
            path.append(index)
            source = self.links[index].target
        return path

    def delay_between(self, source: str, target: str) -> int:
        """The propagation from one node to another, or 0 if there is no way."""
        if (source, target) not in self._delays:
            index = None if source == target else self.next_link(source, target)
            link = None if index is None else self.links[index]
            onward = link.wire.delay + self.delay_between(link.target, target) if link else 0
            self._delays[source, target] = onward
        return self._delays[source, target]

    def round_trip(self, one: str, other: str) -> int:
        """Between two hosts that can reach each other, in propagation alone."""
        near, far = self.hosts[one], self.hosts[other]
        links = self.delay_between(near.node, far.node) + self.delay_between(far.node, near.node)
        return links + 2 * (near.delay + far.delay)
