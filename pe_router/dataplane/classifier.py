"""Decides how a flow is treated when its first packet comes, and remembers that.

A reply has no option, so the router gives it the standing of the flow that it answers: that
flow's weight, priority, class and terms.
"""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import partial
from itertools import islice
from typing import Any

from pe_router.dataplane.config import (
    PROTOCOLS,
    Attachment,
    Filter,
    ForwarderConfig,
    Header,
    first_match,
)
from pe_router.economy.bank import Bank
from pe_router.economy.inventory import Inventory
from pe_router.economy.packet import Profile
from pe_router.economy.terms import NEVER_SELL, Terms
from pe_router.wire.frame import Frame

MAX_FLOWS = 32768
"""Past this many, the earliest are forgotten, and classified again if they return."""
BARE = 1 << 60
"""Added to a flow's number, it is the key of the profile of its bare acknowledgements."""
_ICMP_6 = 58
_NAMES = {number: name for name, number in PROTOCOLS.items()}

Declared = dict[Header, Terms]
"""The terms of the flows that a router has seen, by their headers with no DSCP."""


class Classifier:
    def __init__(
        self,
        config: ForwarderConfig,
        hosts: Mapping[str, Attachment],
        bank: Bank,
        declared: Declared | None = None,
    ) -> None:
        """A router's links share `declared`, for the replies of flows that no scenario lists."""
        self.profiles: dict[int, Profile] = {}
        self._config, self._hosts, self._bank = config, hosts, bank
        self._declared = {} if declared is None else declared

    def learn(self, frame: Frame, key: int) -> Profile:
        _make_room(self.profiles)
        header = _header(frame)
        if header.has_values:
            _make_room(self._declared)
            own = {field.name: getattr(frame, field.name) for field in fields(Terms)}
            own["budget"] = max(frame.budget, 0)  # its replies do not take on its debt
            terms = Terms(**own)
            self._declared[replace(header, dscp=0, has_values=False, is_bare=False)] = terms
        profile = self.profiles[key] = self.profile_maker(header)()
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
            host_delay=sum(end.delay for end in ends if end),
            ahead=ahead,
            first_hop=first_hop,
            last_hop=last_hop,
            label=_label(header),
            **self._standing(header, group or Filter()),
        )

    def _standing(self, header: Header, group: Filter) -> dict[str, Any]:
        """The arguments of a `Profile` that say how its packets are treated, and who pays."""
        asked = group.acknowledges or header.mirrored()
        terms, is_answer = group.terms, bool(group.acknowledges)
        if not (is_answer or header.has_option):
            is_answer = header.is_bare
            if header.is_bare or header.protocol == PROTOCOLS["udp"]:
                terms = self._declared.get(replace(asked, dscp=0))
                is_answer |= terms is not None
        klass = None
        if group.may_join_class and not header.has_values:
            own = first_match(self._config.classes, header)
            is_answer |= group.is_reply and not own
            is_askers = is_answer and not terms
            klass = (is_askers and first_match(self._config.classes, asked)) or own
        rules = [group, klass] if klass and not terms else [group]
        account = self._bank.account(header.destination if is_answer else header.source)
        # A reply cannot carry its flow's budget or fiat money, so it pays real money on credit.
        overdraft = terms.budget if terms and account is None else 0
        return {
            "traffic_class": klass.index if klass else -1,
            "terms": replace(terms, budget=0, pays_fiat=False) if terms else rules[-1].terms,
            "weight": next((rule.weight for rule in rules if rule.weight >= 0), -1.0),
            "priority": next((rule.priority for rule in rules if rule.priority >= 0), -1.0),
            "account": account,
            "overdraft": overdraft,
            "is_acknowledgement": is_answer or header.is_bare,
        }


def _make_room(remembered: dict[Any, Any]) -> None:
    if len(remembered) >= MAX_FLOWS:
        for key in list(islice(remembered, MAX_FLOWS // 8)):
            del remembered[key]


def _header(frame: Frame) -> Header:
    return Header(
        *frame.addresses(),
        protocol=PROTOCOLS["icmp"] if frame.protocol == _ICMP_6 else frame.protocol,
        source_port=frame.source_port,
        port=frame.port,
        dscp=frame.dscp,
        has_values=has_values(frame),
        has_option=frame.has_option,
        is_bare=frame.is_bare,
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
