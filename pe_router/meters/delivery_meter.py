"""What one group of flows delivered: at a receiver, or out of a router."""

from typing import Any

from pe_router.base.arena import Arena
from pe_router.economy.inventory import Inventory
from pe_router.economy.terms import Terms
from pe_router.meters.histogram import Histogram
from pe_router.meters.period import Period

# all_…: the whole run, for the ledgers. delivered, reordered, after_end and the delay: of the
# packets that set out in the measured period. The rest: of those that arrived in it.
COUNTS = ("all_packets", "all_money", "all_fiat", "delivered", "reordered", "after_end")
COUNTS_IN_PERIOD = ("packets", "bytes", "money")
ALL_PACKETS, ALL_MONEY, ALL_FIAT, DELIVERED, REORDERED, AFTER_END, PACKETS, BYTES, MONEY = range(9)
SERIES = ("packets", "bytes", "delay", "value", "money", "priced", "price")
BIN_PACKETS, BIN_BYTES, BIN_DELAY, BIN_VALUE, BIN_MONEY, BIN_PRICED, BIN_PRICE, WIDTH = range(8)


class DeliveryMeter:
    def __init__(
        self, arena: Arena, period: Period, truth: Terms | None = None, detailed: bool = True
    ) -> None:
        """`truth` is the real value function, where packets may declare another.

        Unless `detailed`, it keeps only the counts that the ledgers need.
        """
        self._detailed = detailed
        self._arena = arena
        self.period = period
        self._truth = None if truth is None else Inventory(truth)
        self._counts = self._arena.ints(len(COUNTS + COUNTS_IN_PERIOD))
        self._value = self._arena.floats(1)
        self._series = self._arena.floats(period.bins * WIDTH)
        self._delay = Histogram(arena)

    def record(
        self, inventory: Inventory, size: int, delay: int, now: int, counted: bool, reordered: bool
    ) -> None:
        counts = self._counts
        counts[ALL_PACKETS] += 1
        counts[ALL_MONEY] += inventory.budget
        counts[ALL_FIAT] += inventory.fiat
        if counted:
            counts[DELIVERED] += 1
            counts[REORDERED] += reordered
            counts[AFTER_END] += now > self.period.end
            if self._detailed:
                self._delay.add(delay)
        row = self.period.bin(now) * WIDTH if self._detailed else -1
        if row < 0:
            return
        value = inventory.value(delay) if self._truth is None else self._truth.value(delay)
        series = self._series
        series[row + BIN_PACKETS] += 1
        series[row + BIN_BYTES] += size
        series[row + BIN_DELAY] += delay
        series[row + BIN_VALUE] += value
        series[row + BIN_MONEY] += inventory.budget
        series[row + BIN_PRICED] += inventory.price != 0
        series[row + BIN_PRICE] += max(inventory.price, -inventory.price)
        if self.period.ends_in(now):
            counts[PACKETS] += 1
            counts[BYTES] += size
            counts[MONEY] += inventory.budget
            self._value[0] += value

    def read(self) -> dict[str, Any]:
        names = COUNTS + COUNTS_IN_PERIOD
        return {name: self._counts[index] for index, name in enumerate(names)} | {
            "value": self._value[0],
            "delay": self._delay.read(),
            "series": {
                name: [self._series[row * WIDTH + column] for row in range(self.period.bins)]
                for column, name in enumerate(SERIES)
            },
        }
