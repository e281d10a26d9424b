"""What a receiver knows of each flow of a session, which iperf3 calls a stream.

Jitter is that of RFC 3550, section 6.4.1: J += (|D| − J) / 16, where D is the change in transit
time from one arrival to the next. So it does not depend on the hosts' clocks agreeing.
"""

from pe_hosts.flows.messages import Datagram
from pe_router.base.arena import Arena
from pe_router.economy.inventory import Inventory

PACKETS, BYTES, DELAY, MONEY, VALUE, REORDERED, EXPECTED, JITTER, TRANSIT, WIDTH = range(10)
"""A stream has two such rows: of the packets that the sender omits, then of the measured ones."""
_NAMES = "packets", "bytes", "delay", "money", "value", "reordered", "expected"


class StreamMeter:
    def __init__(self, streams: int) -> None:
        self.streams = streams
        self.first_measured = self.last_measured = -1
        self._arena = Arena()
        self._rows = self._arena.floats(2 * streams * WIDTH)

    def record(self, inventory: Inventory, datagram: Datagram, size: int, now: int) -> None:
        if not 0 <= datagram.member < self.streams:
            return
        rows, row = self._rows, (2 * datagram.member + datagram.counted) * WIDTH
        transit = now - datagram.sent
        if rows[row + PACKETS]:
            change = abs(transit - rows[row + TRANSIT])
            rows[row + JITTER] += (change - rows[row + JITTER]) / 16
        rows[row + TRANSIT] = transit
        rows[row + PACKETS] += 1
        rows[row + BYTES] += size
        rows[row + DELAY] += inventory.delay
        rows[row + MONEY] += inventory.budget
        rows[row + VALUE] += inventory.value(inventory.delay)
        if datagram.sequence < rows[row + EXPECTED]:
            rows[row + REORDERED] += 1
        else:
            rows[row + EXPECTED] = datagram.sequence + 1
        if datagram.counted:
            self.last_measured = now
            if self.first_measured < 0:
                self.first_measured = now

    def read(self, measured: bool, first: int, end: int) -> dict[str, float]:
        """The sums over a range of streams, and their mean jitter if any has had two packets.

        `expected` is how many packets their sequence numbers show to have been sent.
        """
        rows = self._rows
        sums = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
        timed = 0
        for stream in range(max(first, 0), min(end, self.streams)):
            row = (2 * stream + measured) * WIDTH
            for column in range(TRANSIT):
                sums[column] += rows[row + column]
            if measured and rows[row + PACKETS]:
                sums[EXPECTED] -= rows[row - WIDTH + EXPECTED]
            timed += rows[row + PACKETS] > 1
        figures: dict[str, float] = {}
        for column in range(JITTER):
            figures[_NAMES[column]] = round(sums[column])
        if timed:
            figures["jitter"] = round(sums[JITTER] / timed)
        return figures
