"""Who hears of every packet and every trade, when a run is logged."""

from typing import Protocol

from pe_router.economy.packet import Packet
from pe_router.economy.trader import Trader


class EventLog(Protocol):
    def packet(self, packet: Packet, fate: str, now: int) -> None: ...

    def trade(self, seller: Trader, buyer: Trader, front: int, back: int, now: int) -> None: ...

    def charge(self, payer: Trader, position: int, reason: str, now: int) -> None: ...
