"""What a link's meters give when they are read. Times are nanoseconds, and money thousandths.

A class whose name ends in Counts also defines a meter's counters: their names, and their order.
"""

from typing import NamedTuple, TypedDict

from pe_router.economy.bank import Holdings


class Distribution(TypedDict):
    count: int
    mean: float
    sd: float
    max: float
    percentiles: list[float]
    """0, 1, … 100; empty if nothing was counted."""


class HoldUp(NamedTuple):
    """How long a daemon's work waited, roughly, and how many times it did."""

    length: float
    times: int


class DeliveryCounts(TypedDict):
    # Of the whole run, for the ledgers:
    all_packets: int
    all_money: int
    all_fiat: int
    # Of the packets that set out in the measured period:
    delivered: int
    reordered: int
    after_end: int
    # Of those that arrived in it:
    packets: int
    bytes: int
    money: int


class DeliverySums(TypedDict):
    """Sums over the delivered packets, one for every bin of time."""

    packets: list[float]
    bytes: list[float]
    delay: list[float]
    value: list[float]
    money: list[float]
    priced: list[float]
    """The packets that had traded."""
    price: list[float]


class DeliveryReading(DeliveryCounts):
    value: float
    """The value of the packets that arrived in the measured period."""
    delay: Distribution
    """The delays of the packets that set out in the measured period."""
    series: DeliverySums


class GroupCounts(TypedDict):
    # Of the whole run, for the ledgers:
    packets_in: int
    money_in: int
    fiat_in: int
    stranded: int
    """Still inside when the link was closed."""
    stranded_money: int
    stranded_fiat: int
    left_behind: int
    """The money of packets that had no option to carry it."""
    # Of the packets that set out in the measured period:
    arrived: int
    dropped: int
    marked: int
    longest_wait: int
    optionless: int
    """Those that left with no option to carry their delay and money to the next link."""
    # Of those with no option that left in the measured period:
    optionless_money: int
    optionless_valued: int
    """How many of them a class gave a value."""


class DropCounts(TypedDict):
    queue_full: int
    discipline: int
    link_loss: int
    send_failed: int


class GroupReading(GroupCounts):
    drops: DropCounts
    """Of the whole run."""
    total_wait: float
    """How long the packets in `out["delivered"]` waited for their service to start."""
    total_delay: float
    """Likewise, to their leaving this link."""
    optionless_delay: float
    """The sum of the delays of the packets in `optionless`."""
    out: DeliveryReading


class TradeCounts(TypedDict):
    all_trades: int
    """Of the whole run; the others are of the measured period."""
    count: int
    fiat_paid: int


class TradeReading(TradeCounts):
    paid: list[list[int]]
    """By the buyer's group, then the seller's."""
    places: list[list[int]]
    """For each snapshot of the queue, the group in each place."""
    swaps: list[list[int]]
    """A snapshot's number, and the two places that were traded after it."""


class IntakeCounts(TypedDict):
    """The first five are in the order of a frame's statuses."""

    no_option: int
    option: int
    malformed: int
    fragment: int
    truncated: int
    read_late: int
    """Packets that joined the queue over 1 ms after the kernel had them."""
    kernel_lost: int
    kernel_held: int


class RouterReading(TypedDict):
    """What a real router adds to its link's figures."""

    intake: IntakeCounts
    lateness: Distribution
    hold_ups: list[HoldUp]


class LinkSums(TypedDict):
    served_bytes: float
    queue_area: float
    """The queue's length, integrated over the measured period."""
    stalled: float
    stalls: float
    backlog: float
    inside: float
    """The packets in the queue or on the wire."""


class LinkReading(LinkSums):
    queue_series: list[float]
    bank: Holdings
    trades: TradeReading
    groups: list[GroupReading]
    classes: list[GroupReading]
    router: RouterReading | None
    """None in the simulator."""
