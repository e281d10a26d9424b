"""What a group of like flows is built from. Times are in nanoseconds."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pe_router.base.heap import NEVER
from pe_router.economy.terms import BYSTANDER, Terms

if TYPE_CHECKING:
    from pe_hosts.flows.flow import Flow

HEADER_BYTES = 36
"""Our header at the start of each UDP payload. An acknowledgement has the same length."""
OVERHEAD = {4: 20 + 36 + 8, 6: 40 + 40 + 8}
"""The IP header, the option and the UDP header, by IP version."""
ACK_BYTES = {4: 20 + 8 + HEADER_BYTES, 6: 40 + 8 + HEADER_BYTES}


@dataclass(frozen=True)
class FlowSpec:
    name: str = ""
    kind: str = "window"
    logic: "type[Flow] | None" = None
    """What decides when to send, if that is ours to do. Only such a flow can be simulated."""
    count: int = 1
    session: int = 0
    """Tells this group's packets from others' at the receiver."""
    seed: int = 1
    size: int = 1500
    """IP bytes, the option included."""
    terms: Terms = BYSTANDER
    """What the packets declare."""
    truth: Terms | None = None
    """What they are really worth."""
    strategy: str = ""
    """The "module:Class" that sets each packet's terms, if they are not fixed."""
    folder: str = ""
    """Where that module is looked for first."""
    window: int = 1
    timeout: int = 1_000_000_000
    """The least time after which a packet is taken for lost."""
    rate: float = 1e6
    """IP bits a second, for each flow."""
    poisson: bool = False
    slack: int = NEVER
    """How late a rate flow's packet may go before the burst that follows endangers a queue."""
    alpha: float = 1.0
    beta: float = 0.5
    ecn: bool = False
    scalable: bool = False
    """Its packets are ECT(1), and it answers marks in proportion to them."""
    congestion: str = "cubic"
    start: int = 0
    stop: int = NEVER
    on: int = NEVER
    off: int = 0
    failure_probability: float = 0.0
    failure_rounds: int = 99
    round: int = 1_000_000
    address: str = ""
    port: int = 5201
    dscp: int = 0

    @property
    def ip_version(self) -> int:
        return 6 if ":" in self.address else 4


@dataclass(frozen=True)
class TeamSpec:
    """Fiat teams: each flow of one group paired with a flow of another. Amounts in thousandths."""

    business: int
    economy: int
    """The two groups' sessions."""
    supply: int
    """What each team's deposit starts with."""
    deposit_limit: int
    packet_limit: int
