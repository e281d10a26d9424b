"""A packet as queues see it, and what a router knows of its flow."""

from pe_router.economy.account import Account
from pe_router.economy.inventory import Inventory
from pe_router.economy.terms import BYSTANDER, Terms


class Profile:
    """One flow at one router: how it is treated, and its running totals."""

    def __init__(
        self,
        *,
        group: int = 0,
        traffic_class: int = -1,
        terms: Terms | None = None,
        weight: float = -1.0,
        priority: float = -1.0,
        host_delay: int = 0,
        ahead: int = 0,
        first_hop: bool = True,
        last_hop: bool = True,
        label: str = "",
        account: Account | None = None,
        is_acknowledgement: bool = False,
        overdraft: int = 0,
    ) -> None:
        self.group = group  # which of the scenario's flows it is reported with
        self.traffic_class = traffic_class
        self.inventory = None if terms is None else Inventory(terms)  # for packets with no option
        self.weight = weight  # negative: take it from the packet's cost of delay
        self.priority = priority  # likewise
        self.host_delay = host_delay
        self.ahead = ahead  # the propagation that is still to come after this link
        self.first_hop = first_hop
        self.last_hop = last_hop
        self.label = label
        self.account = account
        self.is_acknowledgement = is_acknowledgement  # it has its flow's terms, but adds no wealth
        self.overdraft = overdraft  # what it may spend past the least budget
        self.newest = -1  # the highest packet number sent on
        self.packets = 0
        self.bytes = 0
        self.delay = 0
        self.money = 0
        self.seen = 0


class Packet(Inventory):
    """The engines reuse these: keep no reference to a packet that has left the queue."""

    def __init__(
        self,
        size: int = 1500,
        flow: int = 0,
        terms: Terms | None = None,
        profile: Profile | None = None,
        ecn_capable: bool = False,
        l4s: bool = False,
    ) -> None:
        self.declare(terms or BYSTANDER)
        self.size = size  # IP bytes
        self.flow = flow  # the same for all packets of one 5-tuple
        self.has_option = terms is not None
        self.profile = profile or Profile()
        self.ecn_capable = ecn_capable
        self.l4s = l4s  # it came as ECT(1) or CE, by which RFC 9331 knows a scalable flow
        self.congested = False
        self.follower: Packet | None = None  # for the queue's own use
        # The link sets the rest as the packet arrives.
        self.trades = False
        self.queued = False
        self.arrival = 0
        self.number = 0
        self.propagation = 0
        self.waited = 0  # for its service to begin
        self.weight = 1.0
        self.priority = 0.0

    def mark(self) -> bool:
        """Signal congestion by ECN. False if the packet is not ECN-capable: drop it instead."""
        if self.ecn_capable:
            self.congested = True
        return self.ecn_capable


class Pool:
    """Packets for reuse, so that the hot path allocates nothing."""

    def __init__(self, kind: type[Packet]) -> None:
        self._kind = kind
        self._spare: Packet | None = None  # a stack, through `follower`
        self.made: list[Packet] = []

    def __del__(self) -> None:
        """Unlink the spares. Freed as a chain, a few hundred thousand overflow the C stack."""
        while self._spare is not None:
            self.take()

    def take(self) -> Packet:
        packet = self._spare
        if packet is None:
            packet = self._kind()
            self.made.append(packet)
        self._spare, packet.follower = packet.follower, None
        return packet

    def give(self, packet: Packet) -> None:
        self._spare, packet.follower = packet, self._spare
