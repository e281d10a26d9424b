# cython: nonecheck=False
"""What one group of flows delivered: at a receiver, or out of a router."""

from typing import cast

from pe_router.base.arena import Arena
from pe_router.base.layout import index_in, names_of
from pe_router.economy.inventory import Inventory
from pe_router.economy.terms import Terms
from pe_router.meters.counters import Counters
from pe_router.meters.histogram import NOTHING, Histogram
from pe_router.meters.period import Period
from pe_router.meters.readings import DeliveryCounts, DeliveryReading, DeliverySums

_index = index_in(DeliveryCounts)
ALL_PACKETS = _index("all_packets")
ALL_MONEY = _index("all_money")
ALL_FIAT = _index("all_fiat")
DELIVERED = _index("delivered")
REORDERED = _index("reordered")
AFTER_END = _index("after_end")
PACKETS = _index("packets")
BYTES = _index("bytes")
MONEY = _index("money")
_column = index_in(DeliverySums)
BIN_PACKETS = _column("packets")
BIN_BYTES = _column("bytes")
BIN_DELAY = _column("delay")
BIN_VALUE = _column("value")
BIN_MONEY = _column("money")
BIN_PRICED = _column("priced")
BIN_PRICE = _column("price")
WIDTH = len(names_of(DeliverySums))


class DeliveryMeter:
    def __init__(
        self, arena: Arena, period: Period, truth: Terms | None = None, detailed: bool = True
    ) -> None:
        """`truth` is the real value function, where packets may declare another.

        Unless `detailed`, it keeps only its counts.
        """
        self._detailed = detailed
        self._arena = arena
        self.period = period
        self._truth = None if truth is None else Inventory(truth)
        self._counts = Counters(arena, names_of(DeliveryCounts))
        self._value = self._arena.floats(1)
        self._series = self._arena.floats(period.bins * WIDTH if detailed else 0)
        self._delay = Histogram(arena) if detailed else None

    def record(
        self,
        inventory: Inventory,
        size: int,
        delay: int,
        now: int,
        counted: bool,
        reordered: bool,
        has_worth: bool,
    ) -> None:
        counts = self._counts.values
        counts[ALL_PACKETS] += 1
        counts[ALL_MONEY] += inventory.budget
        counts[ALL_FIAT] += inventory.fiat
        if counted:
            counts[DELIVERED] += 1
            counts[REORDERED] += reordered
            counts[AFTER_END] += now > self.period.end
            if self._delay is not None:
                self._delay.add(delay)
        is_measured = self.period.ends_in(now)
        if is_measured:
            counts[PACKETS] += 1
            counts[BYTES] += size
            counts[MONEY] += inventory.budget
        row = self.period.bin(now) * WIDTH if self._detailed else -1
        if row < 0:
            return
        value = inventory.value(delay) if self._truth is None else self._truth.value(delay)
        value *= has_worth
        series = self._series
        series[row + BIN_PACKETS] += 1
        series[row + BIN_BYTES] += size
        series[row + BIN_DELAY] += delay
        series[row + BIN_VALUE] += value
        series[row + BIN_MONEY] += inventory.budget
        series[row + BIN_PRICED] += inventory.price != 0
        series[row + BIN_PRICE] += max(inventory.price, -inventory.price)
        if is_measured:
            self._value[0] += value

    def read(self) -> DeliveryReading:
        counts: DeliveryCounts = self._counts.read()
        bins = self.period.bins if self._detailed else 0
        series = {
            name: [self._series[row * WIDTH + column] for row in range(bins)]
            for column, name in enumerate(names_of(DeliverySums))
        }
        return {
            **counts,
            "value": self._value[0],
            "delay": NOTHING if self._delay is None else self._delay.read(),
            "series": cast(DeliverySums, series),
        }
