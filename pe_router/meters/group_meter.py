# cython: nonecheck=False
"""One group's packets through one link: in, and then out, dropped or still there at the end."""

from pe_router.base.arena import Arena
from pe_router.base.layout import index_in, names_of
from pe_router.economy.packet import Packet
from pe_router.economy.terms import Terms
from pe_router.meters.counters import Counters
from pe_router.meters.delivery_meter import DeliveryMeter
from pe_router.meters.period import Period
from pe_router.meters.readings import DropCounts, GroupCounts, GroupReading

CAUSES = names_of(DropCounts)
SEND_FAILED = CAUSES.index("send_failed")
_index = index_in(GroupCounts)
PACKETS_IN = _index("packets_in")
MONEY_IN = _index("money_in")
FIAT_IN = _index("fiat_in")
STRANDED = _index("stranded")
STRANDED_MONEY = _index("stranded_money")
STRANDED_FIAT = _index("stranded_fiat")
LEFT_BEHIND = _index("left_behind")
ARRIVED = _index("arrived")
DROPPED = _index("dropped")
MARKED = _index("marked")
LONGEST_WAIT = _index("longest_wait")
OPTIONLESS = _index("optionless")
OPTIONLESS_MONEY = _index("optionless_money")
OPTIONLESS_VALUED = _index("optionless_valued")
WAIT, DELAY, OPTIONLESS_DELAY = range(3)


class GroupMeter:
    def __init__(self, arena: Arena, period: Period, truth: Terms | None, detailed: bool) -> None:
        self._arena = arena
        self._period = period
        self._totals = self._arena.floats(3)
        self._counts = Counters(arena, names_of(GroupCounts))
        self._drops = Counters(arena, CAUSES)
        self._out = DeliveryMeter(arena, period, truth, detailed)

    def _is_counted(self, packet: Packet, delay_until: int) -> bool:
        """Whether it set out in the measured period, so that every router counts the same ones."""
        return self._period.starts_in(max(delay_until - packet.delay, 0))

    def arrived(self, packet: Packet) -> None:
        self._counts.values[PACKETS_IN] += 1
        self._counts.values[MONEY_IN] += packet.budget
        self._counts.values[FIAT_IN] += packet.fiat
        self._counts.values[ARRIVED] += self._is_counted(packet, packet.arrival)

    def dropped(self, packet: Packet, cause: int, now: int) -> None:
        self._drops.values[cause] += 1
        # Only a packet that could not be sent on has this link in its delay already.
        delay_until = now if cause == SEND_FAILED else packet.arrival
        self._counts.values[DROPPED] += self._is_counted(packet, delay_until)

    def left(self, packet: Packet, now: int, reordered: bool) -> None:
        counted = self._is_counted(packet, now)
        if counted:
            counts = self._counts.values
            counts[MARKED] += packet.congested
            counts[LONGEST_WAIT] = max(counts[LONGEST_WAIT], packet.waited)
            self._totals[WAIT] += packet.waited
            self._totals[DELAY] += now - packet.arrival
        if not packet.has_option:
            self._left_optionless(packet, now, counted)
        has_worth = not packet.profile.is_acknowledgement
        self._out.record(packet, packet.size, packet.delay, now, counted, reordered, has_worth)

    def _left_optionless(self, packet: Packet, now: int, counted: bool) -> None:
        """Keep what the next link cannot learn from the packet."""
        counts = self._counts.values
        counts[LEFT_BEHIND] += packet.budget
        if counted:
            counts[OPTIONLESS] += 1
            self._totals[OPTIONLESS_DELAY] += packet.delay
        if self._period.ends_in(now):
            counts[OPTIONLESS_MONEY] += packet.budget
            if not packet.profile.is_acknowledgement:
                counts[OPTIONLESS_VALUED] += packet.max_value > 0

    def stranded(self, packet: Packet) -> None:
        self._counts.values[STRANDED] += 1
        self._counts.values[STRANDED_MONEY] += packet.budget
        self._counts.values[STRANDED_FIAT] += packet.fiat

    def totals(self) -> tuple[int, int]:
        """The packets that came, and those dropped."""
        return self._counts.values[PACKETS_IN], sum(self._drops.read().values())

    def read(self) -> GroupReading:
        counts: GroupCounts = self._counts.read()
        return {
            **counts,
            "drops": self._drops.read(),
            "total_wait": self._totals[WAIT],
            "total_delay": self._totals[DELAY],
            "optionless_delay": self._totals[OPTIONLESS_DELAY],
            "out": self._out.read(),
        }
