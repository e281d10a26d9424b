"""Decides how a flow is treated when its first packet comes, and remembers that."""

from dataclasses import replace
from itertools import islice

from pe_router.dataplane.config import PROTOCOLS, Header, RouterConfig, first_match
from pe_router.economy.bank import Bank
from pe_router.economy.inventory import Inventory
from pe_router.economy.packet import Profile
from pe_router.economy.terms import NEVER_SELL, Terms
from pe_router.wire.frame import Frame

MAX_FLOWS = 32768
"""Past this many, the earliest are forgotten, and classified again if they return."""
_ICMP_6 = 58
_NAMES = {number: name for name, number in PROTOCOLS.items()}


class Classifier:
    def __init__(self, config: RouterConfig, bank: Bank, forward: bool) -> None:
        self.profiles: dict[int, Profile] = {}
        self._config = config
        self._bank = bank
        self._forward = forward
        self._classes = config.classes if forward else ()
        self._other = len(config.forward.groups) - 1

    def learn(self, frame: Frame) -> Profile:
        if len(self.profiles) >= MAX_FLOWS:
            for flow in list(islice(self.profiles, MAX_FLOWS // 8)):
                del self.profiles[flow]
        header = Header(
            *frame.addresses(),
            protocol=PROTOCOLS["icmp"] if frame.protocol == _ICMP_6 else frame.protocol,
            source_port=frame.source_port,
            port=frame.port,
            dscp=frame.dscp,
            has_values=has_values(frame),
        )
        profile = self.profiles[frame.flow] = self.profile(header)
        return profile

    def profile(self, header: Header) -> Profile:
        """The simulator, which has no frames, asks here too."""
        way_there = replace(header, source=header.destination, destination=header.source)
        group = first_match(self._config.groups, header if self._forward else way_there)
        klass = None if header.has_values else first_match(self._classes, header)
        rules = [rule for rule in (group, klass) if rule and self._forward]
        delays = self._config.host_delays
        profile = Profile(
            group=group.index if group else self._other,
            traffic_class=klass.index if klass else -1,
            terms=klass.terms if klass else None,
            weight=next((rule.weight for rule in rules if rule.weight >= 0), -1.0),
            priority=next((rule.priority for rule in rules if rule.priority >= 0), -1.0),
            host_delay=delays.get(header.source, 0) + delays.get(header.destination, 0),
            first_hop=header.source not in self._config.far_hosts,
            last_hop=header.destination not in self._config.far_hosts,
            label=_label(header),
        )
        profile.account = self._bank.account(header.source)
        return profile


def has_values(declared: Inventory | Terms) -> bool:
    """False for a packet with no option, and for one whose option only sums its delay."""
    trades = declared.ask_percent != NEVER_SELL or declared.bid_percent != 0
    return trades or declared.max_value > 0 or declared.delay_cost > 0


def _label(header: Header) -> str:
    def end(address: str, port: int) -> str:
        if not header.port:
            return address
        return f"[{address}]:{port}" if ":" in address else f"{address}:{port}"

    ends = f"{end(header.source, header.source_port)} > {end(header.destination, header.port)}"
    return f"{_NAMES.get(header.protocol, header.protocol)} {ends}"
