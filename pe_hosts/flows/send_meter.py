"""The senders' figures for one group of flows."""

from typing import Any

from pe_router.base.arena import Arena
from pe_router.meters.counters import Counters
from pe_router.meters.histogram import Histogram
from pe_router.meters.period import Period

# sent, timeouts, retransmits and skipped are of the measured period; the rest, of the whole run.
ALL_SENT, SENT, ISSUED, FIAT_OUT, RETURNED, FIAT_BACK, ACKS, ACK_DELAY = range(8)
TIMEOUTS, RETRANSMITS, SKIPPED = range(8, 11)
NAMES = (
    *("all_sent", "sent", "issued", "fiat_out", "returned", "fiat_back", "acks", "ack_delay"),
    *("timeouts", "retransmits", "skipped"),
    *("send_failed", "fiat_held", "team_resets"),  # set by name
)


class SendMeter:
    def __init__(self, arena: Arena, period: Period) -> None:
        self.period = period
        self.counts = Counters(arena, NAMES)
        self.rtt = Histogram(arena)

    def sent(self, budget: int, fiat: int, now: int) -> bool:
        """True if the packet is one of the measured period's."""
        counted = self.period.starts_in(now)
        self.counts.values[ALL_SENT] += 1
        self.counts.values[SENT] += counted
        self.counts.values[ISSUED] += budget
        self.counts.values[FIAT_OUT] += fiat
        return counted

    def returned(self, money: int, fiat: int) -> None:
        self.counts.values[RETURNED] += money
        self.counts.values[FIAT_BACK] += fiat

    def acknowledged(self, delay: int) -> None:
        self.counts.values[ACKS] += 1
        self.counts.values[ACK_DELAY] += delay

    def round_trip(self, time: int, now: int) -> None:
        if self.period.ends_in(now):
            self.rtt.add(time)

    def timed_out(self, now: int) -> None:
        self.counts.values[TIMEOUTS] += self.period.ends_in(now)

    def retransmitted(self, now: int) -> None:
        self.counts.values[RETRANSMITS] += self.period.ends_in(now)

    def skipped(self, packets: int, now: int) -> None:
        if now > self.period.begin:
            self.counts.values[SKIPPED] += packets

    def read(self) -> dict[str, Any]:
        return {**self.counts.read(), "rtt": self.rtt.read()}
