"""The interface of a sender's own strategy. docs/values.md has an example."""

from dataclasses import dataclass
from random import Random

from pe_hosts.offer import Offer

__all__ = ["Offer", "Receipt", "Strategy"]


@dataclass(frozen=True)
class Receipt:
    """What one acknowledgement brought back. Money is in whole units."""

    packets: int
    """How many were delivered since the last receipt."""
    paid: float
    """What those packets paid together, fees included. It is negative if they earned."""
    sequence: int
    """The packet that was acknowledged: 0 for the first offer, and so on."""
    delay: float
    """That packet's delay, in seconds."""
    value: float
    """What that packet was truly worth at that delay."""
    marked: bool
    """Whether it had ECN's congestion mark."""


class Strategy:
    """Chooses what each packet offers. Each single flow has an instance of its own."""

    def __init__(self, usual: Offer, random: Random) -> None:
        self.usual = usual
        """What the flow would declare with `strategy = "trade"`."""
        self.random = random
        """Seeded by the scenario and the flow."""

    def offer(self) -> Offer:
        """The terms of the packet that is about to be sent."""
        raise NotImplementedError

    def acknowledged(self, receipt: Receipt) -> None:
        """Learn from an acknowledgement."""
