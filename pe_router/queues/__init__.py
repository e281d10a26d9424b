"""Queue disciplines. To add one, subclass `Discipline`; docs/disciplines.md walks through it."""

from pe_router.economy.packet import Packet
from pe_router.economy.rules import Deal, Meeting, PairingRule, PriceRule
from pe_router.economy.trader import Trader
from pe_router.queues.discipline import Discipline
from pe_router.queues.settings import QueueSettings

__all__ = [
    "Deal",
    "Discipline",
    "Meeting",
    "Packet",
    "PairingRule",
    "PriceRule",
    "QueueSettings",
    "Trader",
]
