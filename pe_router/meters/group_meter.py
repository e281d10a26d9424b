"""One group's packets through one link: in, and then out, dropped or still there at the end."""

from typing import Any

from pe_router.base.arena import Arena
from pe_router.economy.packet import Packet
from pe_router.economy.terms import Terms
from pe_router.meters.delivery_meter import DeliveryMeter
from pe_router.meters.period import Period

CAUSES = ("queue_full", "discipline", "link_loss", "send_failed")
# arrived, dropped and marked are of the packets that set out in the measured period.
COUNTS = ("packets_in", "money_in", "fiat_in", "arrived", "dropped", "marked")
LEDGER = ("stranded", "stranded_money", "stranded_fiat", "left_behind")
PACKETS_IN, MONEY_IN, FIAT_IN, ARRIVED, DROPPED, MARKED = range(6)
STRANDED, STRANDED_MONEY, STRANDED_FIAT, LEFT_BEHIND, FIRST_CAUSE = range(6, 11)
SEND_FAILED = CAUSES.index("send_failed")


class GroupMeter:
    def __init__(self, arena: Arena, period: Period, truth: Terms | None, detailed: bool) -> None:
        self._arena = arena
        self._period = period
        self._counts = self._arena.ints(FIRST_CAUSE + len(CAUSES))
        self._out = DeliveryMeter(arena, period, truth, detailed)

    def _is_counted(self, packet: Packet, delay_until: int) -> bool:
        """Whether it set out in the measured period, so that every router counts the same ones."""
        return self._period.starts_in(max(delay_until - packet.delay, 0))

    def arrived(self, packet: Packet) -> None:
        self._counts[PACKETS_IN] += 1
        self._counts[MONEY_IN] += packet.budget
        self._counts[FIAT_IN] += packet.fiat
        self._counts[ARRIVED] += self._is_counted(packet, packet.arrival)

    def dropped(self, packet: Packet, cause: int, now: int) -> None:
        self._counts[FIRST_CAUSE + cause] += 1
        # Only a packet that could not be sent on has this link in its delay already.
        delay_until = now if cause == SEND_FAILED else packet.arrival
        self._counts[DROPPED] += self._is_counted(packet, delay_until)

    def left(self, packet: Packet, now: int, reordered: bool) -> None:
        counted = self._is_counted(packet, now)
        self._counts[MARKED] += counted and packet.congested
        if not packet.has_option:
            self._counts[LEFT_BEHIND] += packet.budget
        self._out.record(packet, packet.size, packet.delay, now, counted, reordered)

    def stranded(self, packet: Packet) -> None:
        self._counts[STRANDED] += 1
        self._counts[STRANDED_MONEY] += packet.budget
        self._counts[STRANDED_FIAT] += packet.fiat

    def totals(self) -> tuple[int, int]:
        """The packets that came, and those dropped."""
        causes = range(FIRST_CAUSE, FIRST_CAUSE + len(CAUSES))
        return self._counts[PACKETS_IN], sum([self._counts[cause] for cause in causes])

    def read(self) -> dict[str, Any]:
        return {name: self._counts[i] for i, name in enumerate(COUNTS + LEDGER)} | {
            "drops": {name: self._counts[FIRST_CAUSE + i] for i, name in enumerate(CAUSES)},
            "out": self._out.read(),
        }
