# cython: cdivision=True
"""All the figures of one link, with its bank."""

from collections.abc import Container, Sequence
from typing import cast

from pe_router.base.arena import Arena
from pe_router.base.layout import index_in, names_of
from pe_router.economy.bank import Bank
from pe_router.economy.packet import Packet
from pe_router.economy.terms import MoneyRules, Terms
from pe_router.meters.event_log import EventLog
from pe_router.meters.group_meter import CAUSES, GroupMeter
from pe_router.meters.period import Period
from pe_router.meters.readings import LinkReading, LinkSums
from pe_router.meters.trades import TradeMeter

_index = index_in(LinkSums)
SERVED_BYTES = _index("served_bytes")
QUEUE_AREA = _index("queue_area")
STALLED = _index("stalled")
STALLS = _index("stalls")
BACKLOG = _index("backlog")
INSIDE = _index("inside")


class LinkMeter:
    def __init__(
        self,
        arena: Arena,
        period: Period,
        rules: MoneyRules,
        groups: Sequence[Terms | None] = (None,),
        classes: int = 0,
        measured_by_hosts: Container[int] = (),
    ) -> None:
        """`groups` has each group's true value function, or None to believe its packets."""
        self._arena = arena
        self.period = period
        self.bank = Bank(rules, arena)
        self.trades = TradeMeter(arena, period, len(groups))
        self._groups = [
            GroupMeter(arena, period, truth, index not in measured_by_hosts)
            for index, truth in enumerate(groups)
        ]
        self._classes = [GroupMeter(arena, period, None, True) for _ in range(classes)]
        self._sums = self._arena.floats(len(names_of(LinkSums)))
        self._queue_series = self._arena.floats(period.bins)
        self._since = 0
        self._event_log: EventLog | None = None

    def log_to(self, event_log: EventLog) -> None:
        self._event_log = event_log
        self.trades.event_log = event_log

    def _group(self, packet: Packet) -> GroupMeter:
        return self._groups[packet.profile.group]

    def _class(self, packet: Packet) -> GroupMeter:
        return self._classes[packet.profile.traffic_class]

    def arrived(self, packet: Packet) -> None:
        self._sums[INSIDE] += 1
        self._group(packet).arrived(packet)
        if packet.profile.traffic_class >= 0:
            self._class(packet).arrived(packet)

    def dropped(self, packet: Packet, cause: int, now: int) -> None:
        self._sums[INSIDE] -= 1
        self._group(packet).dropped(packet, cause, now)
        if packet.profile.traffic_class >= 0:
            self._class(packet).dropped(packet, cause, now)
        if self._event_log is not None:
            self._event_log.packet(packet, CAUSES[cause], now)

    def left(self, packet: Packet, now: int) -> None:
        self._sums[INSIDE] -= 1
        profile = packet.profile
        reordered = packet.number < profile.newest
        profile.newest = max(profile.newest, packet.number)
        profile.packets += 1
        profile.bytes += packet.size
        profile.delay += packet.delay
        profile.money += packet.budget
        self._group(packet).left(packet, now, reordered)
        if profile.traffic_class >= 0:
            self._class(packet).left(packet, now, reordered)
        if self._event_log is not None:
            self._event_log.packet(packet, "forwarded", now)

    def stranded(self, packet: Packet, now: int) -> None:
        self._sums[INSIDE] -= 1
        self._group(packet).stranded(packet)
        if packet.profile.traffic_class >= 0:
            self._class(packet).stranded(packet)
        if self._event_log is not None:
            self._event_log.packet(packet, "in_flight", now)

    def served(self, size: int, start: int, finish: int) -> None:
        inside = self.period.overlap(start, finish)
        if inside < finish - start:
            self._sums[SERVED_BYTES] += 1.0 * size * inside / (finish - start)
        elif self.period.ends_in(finish):
            self._sums[SERVED_BYTES] += size

    def stalled(self, start: int, finish: int) -> None:
        lost = self.period.overlap(start, finish)
        self._sums[STALLED] += lost
        self._sums[STALLS] += lost > 0

    def queue_is(self, backlog: int, now: int) -> None:
        """From `now` on, the queue holds so many packets."""
        before = self._sums[BACKLOG]
        self._sums[BACKLOG] = backlog
        self._sums[QUEUE_AREA] += before * self.period.overlap(self._since, now)
        until = min(now, self.period.end)
        while self._since < until:
            row = self.period.bin(self._since + 1)
            edge = min(until, (row + 1) * self.period.bin_width)
            self._queue_series[row] += before * (edge - self._since)
            self._since = edge

    def inside(self) -> int:
        """The packets in the queue or on the wire."""
        return int(self._sums[INSIDE])

    def time_stalled(self) -> float:
        return self._sums[STALLED]

    def totals(self) -> dict[str, int]:
        """A few counts of the whole run, cheap enough to read while packets flow."""
        totals = [group.totals() for group in self._groups]
        arrived, dropped = sum([total[0] for total in totals]), sum([total[1] for total in totals])
        return {"arrived": arrived, "dropped": dropped, "inside": self.inside()}

    def read(self) -> LinkReading:
        sums = {name: self._sums[index] for index, name in enumerate(names_of(LinkSums))}
        counts = cast(LinkSums, sums)
        return {
            **counts,
            "queue_series": [self._queue_series[row] for row in range(self.period.bins)],
            "router": None,
            "bank": self.bank.read(),
            "trades": self.trades.read(),
            "groups": [group.read() for group in self._groups],
            "classes": [group.read() for group in self._classes],
        }
