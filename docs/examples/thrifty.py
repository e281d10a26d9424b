"""A strategy that bids just enough to keep its flow's mean delay at a target."""

from dataclasses import replace

from pe_hosts.strategy import Strategy

TARGET = 0.030  # seconds


class Thrifty(Strategy):
    def __init__(self, usual, random):
        super().__init__(usual, random)
        self.bid = 1.0

    def offer(self):
        return replace(self.usual, bid_factor=self.bid)

    def acknowledged(self, receipt):
        step = (receipt.delay - TARGET) / TARGET * 0.002
        self.bid = min(max(self.bid + step, 0.0), 1.0)
