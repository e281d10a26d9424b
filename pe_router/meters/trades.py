"""A link's trades: how many, who paid whom, and a short film of the queue for the report."""

from typing import Any

from pe_router.base.arena import Arena
from pe_router.economy.observer import TradeObserver
from pe_router.economy.trader import Trader
from pe_router.meters.event_log import EventLog
from pe_router.meters.period import Period

ALL_TRADES, TRADES, FIAT_PAID, FRAMES, NOTED, PLACES = range(6)
# The film shows the front of the queue for the first measured rounds.
MAX_FRAMES = 80
MAX_PLACES = 128
MAX_NOTED = 2000


class TradeMeter(TradeObserver):
    def __init__(self, arena: Arena, period: Period, groups: int) -> None:
        self._arena = arena
        self._period = period
        self._groups = groups
        self._frame_time = -1
        self.event_log: EventLog | None = None
        self._counts = self._arena.ints(6)
        self._paid = self._arena.ints(groups * groups)
        self._places = self._arena.ints(MAX_FRAMES * MAX_PLACES)  # group + 1, or 0 for no packet
        self._noted = self._arena.ints(3 * MAX_NOTED)

    def traded(self, seller: Trader, buyer: Trader, front: int, back: int, now: int) -> None:
        counts = self._counts
        counts[ALL_TRADES] += 1
        if self.event_log is not None:
            self.event_log.trade(seller, buyer, front, back, now)
        if not self._period.ends_in(now):
            return
        counts[TRADES] += 1
        if seller.pays_fiat:
            counts[FIAT_PAID] += seller.price
        elif max(seller.group, buyer.group) < self._groups:
            self._paid[buyer.group * self._groups + seller.group] += seller.price
        if now == self._frame_time and back <= MAX_PLACES and counts[NOTED] < MAX_NOTED:
            self._noted[3 * counts[NOTED]] = counts[FRAMES] - 1
            self._noted[3 * counts[NOTED] + 1] = front
            self._noted[3 * counts[NOTED] + 2] = back
            counts[NOTED] += 1

    def wants_places(self, now: int) -> bool:
        if self._counts[FRAMES] == MAX_FRAMES or not self._period.ends_in(now):
            return False
        self._counts[FRAMES] += 1
        self._counts[PLACES] = 0
        self._frame_time = now
        return True

    def saw_place(self, trader: Trader) -> None:
        if self._counts[PLACES] < MAX_PLACES:
            cell = (self._counts[FRAMES] - 1) * MAX_PLACES + self._counts[PLACES]
            self._places[cell] = trader.group + 1
            self._counts[PLACES] += 1

    def total(self) -> int:
        return self._counts[ALL_TRADES]

    def read(self) -> dict[str, Any]:
        groups = range(self._groups)
        frames = [
            [self._places[frame * MAX_PLACES + place] - 1 for place in range(MAX_PLACES)]
            for frame in range(self._counts[FRAMES])
        ]
        return {
            "count": self._counts[TRADES],
            "fiat_paid": self._counts[FIAT_PAID],
            "paid": [[self._paid[a * self._groups + b] for b in groups] for a in groups],
            "places": [[group for group in frame if group >= 0] for frame in frames],
            "swaps": [
                [self._noted[3 * trade + part] for part in range(3)]
                for trade in range(self._counts[NOTED])
            ],
        }
