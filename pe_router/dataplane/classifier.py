"""Decides how a flow is treated when its first packet comes, and remembers that."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import islice

from pe_router.dataplane.config import PROTOCOLS, Attachment, ForwarderConfig, Header, first_match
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
    def __init__(
        self, config: ForwarderConfig, hosts: Mapping[str, Attachment], bank: Bank
    ) -> None:
        self.profiles: dict[int, Profile] = {}
        self._config, self._hosts, self._bank = config, hosts, bank

    def learn(self, frame: Frame) -> Profile:
        if len(self.profiles) >= MAX_FLOWS:
            for flow in list(islice(self.profiles, MAX_FLOWS // 8)):
                del self.profiles[flow]
        profile = self.profiles[frame.flow] = self.profile_maker(_header(frame))()
        return profile

    def expiring(self, frame: Frame) -> Profile:
        """The profile of a packet that the next router will not pass on, as in traceroute."""
        receiver = self._hosts.get(frame.addresses()[1])
        if not (self._config.leads_to_router and receiver and frame.profile.last_hop):
            return frame.profile
        make = self.profile_maker(_header(frame))
        return make(host_delay=frame.profile.host_delay - receiver.delay)

    def profile_maker(self, header: Header) -> Callable[..., Profile]:
        """The simulator, which has no frames, asks here once for all the flows of a group."""
        config = self._config
        group = first_match(config.groups, header)
        may_join = not header.has_values and (group is None or group.may_join_class)
        klass = first_match(config.classes, header) if may_join else None
        rules = [rule for rule in (group, klass) if rule]
        sender, receiver = self._hosts.get(header.source), self._hosts.get(header.destination)
        first_hop = sender is None or sender.node == config.source
        last_hop = receiver is None or receiver.node == config.target
        if config.target:
            ends = [sender] * first_hop + [receiver] * last_hop
        elif sender is None:  # the router's own answer, to a packet that was not delayed either
            ends = [receiver, receiver]
        else:
            ends = [sender, receiver] if receiver and receiver.node == sender.node else []
        ahead = 0
        if receiver and config.target and not last_hop:
            ahead = config.ahead.get(receiver.node, 0) + receiver.delay
        return partial(
            Profile,
            group=group.index if group else len(config.link.groups) - 1,
            traffic_class=klass.index if klass else -1,
            terms=klass.terms if klass else None,
            weight=next((rule.weight for rule in rules if rule.weight >= 0), -1.0),
            priority=next((rule.priority for rule in rules if rule.priority >= 0), -1.0),
            host_delay=sum(end.delay for end in ends if end),
            ahead=ahead,
            first_hop=first_hop,
            last_hop=last_hop,
            label=_label(header),
            account=self._bank.account(header.source),
        )


def _header(frame: Frame) -> Header:
    return Header(
        *frame.addresses(),
        protocol=PROTOCOLS["icmp"] if frame.protocol == _ICMP_6 else frame.protocol,
        source_port=frame.source_port,
        port=frame.port,
        dscp=frame.dscp,
        has_values=has_values(frame),
        has_option=frame.has_option,
    )


def has_values(declared: Inventory | Terms) -> bool:
    """Whether it declares values. An option that only sums the delay declares none."""
    trades = declared.ask_percent != NEVER_SELL or declared.bid_percent != 0
    return trades or declared.max_value > 0 or declared.delay_cost > 0


def _label(header: Header) -> str:
    def end(address: str, port: int) -> str:
        if not header.port:
            return address
        return f"[{address}]:{port}" if ":" in address else f"{address}:{port}"

    ends = f"{end(header.source, header.source_port)} > {end(header.destination, header.port)}"
    return f"{_NAMES.get(header.protocol, header.protocol)} {ends}"
