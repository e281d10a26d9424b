"""Decides how a flow is treated when its first packet comes, and remembers that."""

from collections.abc import Sequence
from ipaddress import ip_address
from itertools import islice

from pe_router.dataplane.config import RouterConfig, Rule
from pe_router.economy.bank import Bank
from pe_router.economy.packet import Profile
from pe_router.wire.frame import Frame

MAX_FLOWS = 32768
"""Past this many, the earliest are forgotten, and classified again if they return."""
PROTOCOLS = {"icmp": 1, "tcp": 6, "udp": 17}
_ICMP_6 = 58
_NAMES = {number: name for name, number in PROTOCOLS.items()} | {_ICMP_6: "icmp"}


class Classifier:
    def __init__(self, config: RouterConfig, bank: Bank, forward: bool) -> None:
        self.profiles: dict[int, Profile] = {}
        self._config = config
        self._bank = bank
        self._groups = config.groups if forward else ()
        self._classes = config.classes if forward else ()
        self._other = len(config.forward.groups) - 1 if forward else 0

    def learn(self, frame: Frame) -> Profile:
        if len(self.profiles) >= MAX_FLOWS:
            for flow in list(islice(self.profiles, MAX_FLOWS // 8)):
                del self.profiles[flow]
        source, destination = frame.addresses()
        group = _first(self._groups, frame, source, destination)
        klass = None if frame.has_option else _first(self._classes, frame, source, destination)
        rules = [rule for rule in (group, klass) if rule]
        delays = self._config.host_delays
        ports = f":{frame.source_port}", f":{frame.port}"
        ends = [
            (f"[{address}]" if frame.version == 6 else address) + port if frame.port else address
            for address, port in zip((source, destination), ports, strict=True)
        ]
        profile = Profile(
            group=group.index if group else self._other,
            traffic_class=klass.index if klass else -1,
            terms=klass.terms if klass else None,
            weight=next((rule.weight for rule in rules if rule.weight >= 0), -1.0),
            priority=next((rule.priority for rule in rules if rule.priority >= 0), -1.0),
            host_delay=delays.get(source, 0) + delays.get(destination, 0),
            first_hop=source not in self._config.far_hosts,
            last_hop=destination not in self._config.far_hosts,
            label=f"{_NAMES.get(frame.protocol, frame.protocol)} {ends[0]} > {ends[1]}",
        )
        profile.account = self._bank.account(source)
        self.profiles[frame.flow] = profile
        return profile


def _first(rules: Sequence[Rule], frame: Frame, source: str, destination: str) -> Rule | None:
    protocol = PROTOCOLS["icmp"] if frame.protocol == _ICMP_6 else frame.protocol
    for rule in rules:
        if (
            rule.port in (None, frame.port, frame.source_port)
            and rule.dscp in (None, frame.dscp)
            and rule.protocol in (None, protocol)
            and all(
                not networks or any(ip_address(address) in network for network in networks)
                for networks, address in ((rule.sources, source), (rule.destinations, destination))
            )
        ):
            return rule
    return None
