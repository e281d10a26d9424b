"""The interface of every scheduler. The link owns time, and the discipline owns order."""

from typing import Any

from pe_router.economy.bank import Bank
from pe_router.economy.observer import TradeObserver
from pe_router.economy.packet import Packet
from pe_router.queues.common import CommonSettings
from pe_router.queues.parameters import Parameter, Reads

_NO_PARAMETERS: tuple[Parameter[Any], ...] = ()
_NOTHING: Reads = {}


class Discipline:
    """Holds the waiting packets. Times are nanoseconds on the link's clock, and never go back.

    Every packet given to `enqueue` must come back exactly once: from `dequeue`, from `evict`, or
    through `drop`. The link counts the packets and enforces the capacity.
    """

    parameters = _NO_PARAMETERS
    """The keys of [router] that it reads."""
    reads = _NOTHING
    """What it reads of a packet. A flow's key that no discipline on its way reads is warned of."""

    def __init__(self, settings: CommonSettings) -> None:
        self.settings = settings
        self.ns_per_byte = 0.0  # the link keeps this at its present rate
        self.excess = 0  # in `evict`, the bytes that must still go for the arrival to fit
        self.dropped: list[Packet] = []

    def enqueue(self, packet: Packet, now: int) -> None:
        """Take a packet, for which there is room."""
        raise NotImplementedError("a discipline must define enqueue(packet, now)")

    def dequeue(self, now: int) -> Packet | None:
        """Give up the packet to serve next, or None if none is waiting."""
        raise NotImplementedError("a discipline must define dequeue(now)")

    def evict(self, arriving: Packet, now: int) -> Packet:
        """The queue is full: give up a waiting packet to lose, or `arriving` for drop-tail."""
        return arriving

    def served(self, packet: Packet, now: int) -> None:
        """The packet's service has just ended. `dequeue` is called next."""

    def drop(self, packet: Packet) -> None:
        """Call this to hand back a packet that will not be sent."""
        self.dropped.append(packet)

    def attach(self, bank: Bank, observer: TradeObserver) -> None:
        """Give one of our markets the link's bank and its record of trades."""
