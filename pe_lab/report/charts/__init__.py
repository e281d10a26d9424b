"""The report's charts. Each takes the runs by name, and gives None if it has nothing to show."""

from collections.abc import Callable
from typing import NamedTuple

from matplotlib.figure import Figure

from pe_lab.report.charts import delays, market, network, over_time, seeds
from pe_lab.report.tables import Runs


class Chart(NamedTuple):
    title: str
    caption: str
    draw: Callable[[Runs], Figure | None]


CHARTS = {
    "network": Chart("The network", "Each arrow is a one-way link.", network.network),
    "throughput": Chart(
        "Throughput",
        "IP bits delivered. The warm-up is hatched. A flow that sends seldom or in bursts is "
        "smoothed.",
        over_time.throughput,
    ),
    "delay-over-time": Chart(
        "Delay over time", "The mean of the packets delivered at each time.", over_time.delay
    ),
    "delay": Chart(
        "Delay", "Queueing, service and propagation, for each delivered packet.", delays.delay_cdf
    ),
    "throughput-delay": Chart(
        "Throughput against delay",
        "A mark is at the mean delay, and its line ends at the 99th percentile.",
        delays.throughput_against_delay,
    ),
    "completion": Chart(
        "Completion times",
        "A curve ends below 100% by the share of transfers that did not finish.",
        delays.completion_cdf,
    ),
    "slowdown": Chart(
        "Slowdown by size",
        "A transfer's completion time over that on an empty path. A hollow mark leaves out "
        "transfers that did not finish.",
        delays.slowdown_by_size,
    ),
    "window": Chart("Congestion window", "The mean for one connection.", over_time.window),
    "rtt": Chart("Round trip", "As each sender measured it.", over_time.round_trip),
    "retransmits": Chart("Retransmissions", "Since the run began.", over_time.retransmits),
    "queue": Chart("Queue length", "With the packet in service.", over_time.queue),
    "seeds": Chart(
        "Over the seeds",
        "Means with 95% intervals. The other charts show the first seed alone.",
        seeds.intervals,
    ),
    "wealth": Chart(
        "Wealth", "The value that each flow delivered, by its true value function.", market.wealth
    ),
    "places": Chart(
        "Places in the queue",
        "The first measured rounds. Packets drift down to be served; a line is a buyer's jump.",
        market.places,
    ),
    "payments": Chart(
        "Who pays whom",
        "The largest payments from buyer to seller, in the measured period.",
        market.payments,
    ),
    "money": Chart(
        "Money",
        "What delivered packets brought home, less what they set out with.",
        over_time.money,
    ),
    "prices": Chart(
        "Prices", "What delivered packets paid or earned in their last trade.", over_time.prices
    ),
}
