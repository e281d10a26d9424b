# cython: nonecheck=False
"""A link's trades: how many, who paid whom, and some snapshots of the queue for the report."""

from pe_router.base.arena import Arena
from pe_router.base.layout import index_in, names_of
from pe_router.economy.observer import TradeObserver
from pe_router.economy.trader import Trader
from pe_router.meters.counters import Counters
from pe_router.meters.event_log import EventLog
from pe_router.meters.period import Period
from pe_router.meters.readings import TradeCounts, TradeReading

_index = index_in(TradeCounts)
ALL_TRADES = _index("all_trades")
COUNT = _index("count")
FIAT_PAID = _index("fiat_paid")
# The snapshots show the front of the queue in the first measured rounds.
MAX_SNAPSHOTS = 80
MAX_PLACES = 128
MAX_NOTED = 2000
SNAPSHOTS, NOTED = range(2)


class TradeMeter(TradeObserver):
    def __init__(self, arena: Arena, period: Period, groups: int) -> None:
        self._arena = arena
        self._period = period
        self._groups = groups
        self._snapshot_time = self._trade_time = -1
        self._is_measured = False
        self.event_log: EventLog | None = None
        self._counts = Counters(arena, names_of(TradeCounts))
        self._used = self._arena.ints(2)  # how many snapshots, and how many trades noted
        self._place = 0  # of the snapshot being taken
        self._paid = self._arena.ints(groups * groups)
        self._places = self._arena.ints(MAX_SNAPSHOTS * MAX_PLACES)  # group + 1, or 0 for no packet
        self._noted = self._arena.ints(3 * MAX_NOTED)

    def traded(self, seller: Trader, buyer: Trader, front: int, back: int, now: int) -> None:
        counts = self._counts.values
        counts[ALL_TRADES] += 1
        if now != self._trade_time:  # a round's many trades share one call
            self._trade_time, self._is_measured = now, self._period.ends_in(now)
        if self._is_measured:
            counts[COUNT] += 1
            if buyer.pays_fiat:
                counts[FIAT_PAID] -= buyer.price
            elif max(seller.group, buyer.group) < self._groups:
                self._paid[buyer.group * self._groups + seller.group] += seller.price
        if now == self._snapshot_time or self.event_log is not None:
            self._note(seller, buyer, front, back, now)

    def wants_each_trade(self, now: int) -> bool:
        return now == self._snapshot_time or self.event_log is not None

    def passed(self, buyer: Trader, sellers: int, now: int) -> None:
        counts = self._counts.values
        counts[ALL_TRADES] += sellers
        if self._period.ends_in(now):
            counts[COUNT] += sellers
            if buyer.pays_fiat:
                counts[FIAT_PAID] -= sellers * buyer.price

    def _note(self, seller: Trader, buyer: Trader, front: int, back: int, now: int) -> None:
        used = self._used
        if now == self._snapshot_time and back <= MAX_PLACES and used[NOTED] < MAX_NOTED:
            self._noted[3 * used[NOTED]] = used[SNAPSHOTS] - 1
            self._noted[3 * used[NOTED] + 1] = front
            self._noted[3 * used[NOTED] + 2] = back
            used[NOTED] += 1
        if self.event_log is not None:
            self.event_log.trade(seller, buyer, front, back, now)

    def charged(self, payer: Trader, position: int, reason: str, now: int) -> None:
        if payer.pays_fiat and self._period.ends_in(now):
            self._counts.values[FIAT_PAID] -= payer.price
        if self.event_log is not None:
            self.event_log.charge(payer, position, reason, now)

    def wants_places(self, now: int) -> bool:
        if self._used[SNAPSHOTS] == MAX_SNAPSHOTS or not self._period.ends_in(now):
            return False
        self._used[SNAPSHOTS] += 1
        self._place = 0
        self._snapshot_time = now
        return True

    def saw_place(self, trader: Trader) -> None:
        if self._place < MAX_PLACES:
            cell = (self._used[SNAPSHOTS] - 1) * MAX_PLACES + self._place
            self._places[cell] = trader.group + 1
            self._place += 1

    def total(self) -> int:
        return self._counts.values[ALL_TRADES]

    def read(self) -> TradeReading:
        counts: TradeCounts = self._counts.read()
        groups = range(self._groups)
        snapshots = [
            [self._places[snapshot * MAX_PLACES + place] - 1 for place in range(MAX_PLACES)]
            for snapshot in range(self._used[SNAPSHOTS])
        ]
        return {
            **counts,
            "paid": [[self._paid[a * self._groups + b] for b in groups] for a in groups],
            "places": [[group for group in snapshot if group >= 0] for snapshot in snapshots],
            "swaps": [
                [self._noted[3 * trade + part] for part in range(3)]
                for trade in range(self._used[NOTED])
            ],
        }
