"""Everything a router daemon is told."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from ipaddress import IPv4Network, IPv6Network, ip_address
from typing import NamedTuple

from pe_router.base.arena import Arena
from pe_router.dataplane.forwarder_meter import ForwarderMeter
from pe_router.economy.terms import Terms
from pe_router.link.settings import LinkSettings
from pe_router.meters.period import Period

Prefix = IPv4Network | IPv6Network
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
    has_option: bool = True
    is_bare: bool = False
    """Whether it is a TCP acknowledgement with no payload."""

    def mirrored(self) -> "Header":
        """As far as it shows, the header of the packets that it answers."""
        ports = self.port, self.source_port
        return Header(self.destination, self.source, self.protocol, *ports, self.dscp)


@dataclass(frozen=True)
class Filter:
    """Packets that meet every condition given, and how to treat them."""

    name: str = ""
    index: int = 0
    """The place of its group or class in the link's meter."""
    dscp: int | None = None
    protocol: int | None = None
    port: int | None = None
    """It matches the source port or the destination port."""
    sources: Sequence[Prefix] = ()
    destinations: Sequence[Prefix] = ()
    terms: Terms | None = None
    weight: float = -1.0
    priority: float = -1.0
    may_join_class: bool = True
    needs_option: bool = False
    is_reply: bool = False
    """Whether it takes what comes back to a flow."""
    acknowledges: Header | None = None
    """The header of that flow's data, if all that comes back is acknowledgements."""

    def matches(self, header: Header) -> bool:
        ends = (self.sources, header.source), (self.destinations, header.destination)
        return (
            self.port in (None, header.port, header.source_port)
            and (header.has_option or not self.needs_option)
            and self.dscp in (None, header.dscp)
            and self.protocol in (None, header.protocol)
            and all(
                not networks or any(ip_address(address) in network for network in networks)
                for networks, address in ends
            )
        )


def first_match(rules: Sequence[Filter], header: Header) -> Filter | None:
    return next((rule for rule in rules if rule.matches(header)), None)


class Attachment(NamedTuple):
    """Where a host joins the network's graph."""

    node: str
    delay: int


@dataclass(frozen=True)
class ForwarderConfig:
    """One link of a router, with the filters that sort its packets."""

    name: str = "link"
    link: LinkSettings = field(default_factory=LinkSettings)
    source: str = ""
    target: str = ""
    """The nodes at its ends. If they are "", it only delays packets that cross no other link."""
    leads_to_router: bool = False
    """Whether its target is a router. In a chain, a link may end at the hosts themselves."""
    ahead: Mapping[str, int] = field(default_factory=dict)
    """The propagation from its target to other nodes."""
    groups: Sequence[Filter] = ()
    """The first match reports a packet. With none, it falls to the link's last group."""
    classes: Sequence[Filter] = ()
    """The first match gives a value function to a packet that declares none."""
    intake: str = "auto"
    parser: str = "codec"
    aggregates: bool = True
    """Whether neighbouring segments that are due together may leave as one aggregate."""


@dataclass(frozen=True)
class RouterConfig:
    forwarders: Sequence[ForwarderConfig]
    """Each is served from an NFQUEUE, numbered from `queue_number` on."""
    hosts: Mapping[str, Attachment] = field(default_factory=dict)
    """Where each host is attached, by its address."""
    queue_number: int = 0
    next_hop: str = ""

    def meters(self, arena: Arena, period: Period) -> list[ForwarderMeter]:
        return [ForwarderMeter(arena, period, each.link) for each in self.forwarders]
