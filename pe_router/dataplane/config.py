"""Everything a router daemon is told."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from ipaddress import IPv4Network, IPv6Network, ip_address

from pe_router.base.arena import Arena
from pe_router.dataplane.lane_meter import LaneMeter
from pe_router.economy.terms import Terms
from pe_router.link.settings import LinkSettings
from pe_router.meters.period import Period

Network = IPv4Network | IPv6Network
PROTOCOLS = {"icmp": 1, "tcp": 6, "udp": 17}


@dataclass(frozen=True)
class Header:
    """What a router can know of a flow from one of its packets."""

    source: str
    destination: str
    protocol: int = PROTOCOLS["udp"]
    source_port: int = 0
    port: int = 0
    dscp: int = 0
    has_values: bool = False
    """Whether its option declares a value function."""


@dataclass(frozen=True)
class Rule:
    """Packets that meet every condition given, and how to treat them."""

    name: str = ""
    index: int = 0
    """Of the group or class in the link's meter."""
    dscp: int | None = None
    protocol: int | None = None
    port: int | None = None
    """At either end."""
    sources: Sequence[Network] = ()
    destinations: Sequence[Network] = ()
    terms: Terms | None = None
    weight: float = -1.0
    priority: float = -1.0

    def matches(self, header: Header) -> bool:
        ends = (self.sources, header.source), (self.destinations, header.destination)
        return (
            self.port in (None, header.port, header.source_port)
            and self.dscp in (None, header.dscp)
            and self.protocol in (None, header.protocol)
            and all(
                not networks or any(ip_address(address) in network for network in networks)
                for networks, address in ends
            )
        )


def first_match(rules: Sequence[Rule], header: Header) -> Rule | None:
    return next((rule for rule in rules if rule.matches(header)), None)


@dataclass(frozen=True)
class RouterConfig:
    forward: LinkSettings = field(default_factory=LinkSettings)
    reverse: LinkSettings | None = None
    """Served from the queue after `queue_number`."""
    queue_number: int = 0
    groups: Sequence[Rule] = ()
    """The first match reports a packet. With none, it falls to the link's last group."""
    classes: Sequence[Rule] = ()
    """The first match gives a value function to a packet that declares none."""
    host_delays: Mapping[str, int] = field(default_factory=dict)
    far_hosts: frozenset[str] = frozenset()
    """The addresses that lie beyond another trading router."""
    intake: str = "auto"
    parser: str = "codec"
    next_hop: str = ""
    packet_sizes: Mapping[int, int] = field(default_factory=dict)
    """By destination port. If given, it must cover all forward traffic that may be offloaded."""

    def links(self) -> list[LinkSettings]:
        return [self.forward] if self.reverse is None else [self.forward, self.reverse]

    def meters(self, arena: Arena, period: Period) -> list[LaneMeter]:
        return [LaneMeter(arena, period, link) for link in self.links()]
