"""Floyd and Jacobson, "Random Early Detection Gateways for Congestion Avoidance" (1993).

`avg` is a moving average of the bytes that arrivals find waiting, with weight `w_q`. As it goes
from `min_th` to `max_th`, p_b goes from 0 to `max_p`. A packet is dropped or marked with

    p_a = p_b / (1 - count * p_b)

where `count` packets have passed since the last one was, so the gaps are uniform on 1 to 1 / p_b.

- `gentle`: p_b goes on rising, to 1 at twice `max_th`. Linux has no such range. Beyond the last
  range every packet is dropped or marked, and with `harddrop` dropped.
- `adaptive`: every `interval`, `max_p` moves so as to keep `avg` in the middle fifth between the
  thresholds (Floyd, Gummadi and Shenker, "Adaptive RED", 2001). Linux has it as an option.

The keys are the paper's, and also those of Linux's `tc`. Every RED of tc's has an `avpkt`, so that
key brings tc's defaults with it.
"""

from collections import deque
from functools import partial
from math import ceil
from operator import not_
from typing import Any

import cython

from pe_router.economy.packet import Packet
from pe_router.errors import BadInput
from pe_router.queues.codel import ECN, MARKS
from pe_router.queues.common import CommonSettings
from pe_router.queues.parameters import Need, Number, Parameter, Switch, Time, Whole
from pe_router.queues.timed import TimedAqm

if not cython.compiled:
    from math import exp, pow

_BYTES = partial(Whole, default=0, least=0, most=2**40, unit="bytes")
MIN = _BYTES("min", meaning="tc's form of min_th; 0: not given")
MAX = _BYTES("max", meaning="tc's form of max_th; 0: not given")
AVPKT = _BYTES("avpkt", meaning="tc's mean packet size, which brings tc's defaults; 0: not given")
BURST = Whole(
    "burst", 0, "tc's form of w_q: the burst to spare; 0: not given", 0, 10**6, unit="packets"
)
PROBABILITY = Number("probability", 0.0, "tc's name for max_p; 0: not given", most=1.0)
HARDDROP = Switch("harddrop", False, "Where every packet is chosen, drop even the ECN-capable")

MIN_TH = Number("min_th", 0.0, "The mean queue at which drops begin; 0: automatic", unit="packets")
MAX_TH = Number(
    "max_th", 0.0, "The mean queue at which they reach max_p; 0: automatic", unit="packets"
)
MAX_P = Number("max_p", 0.1, "The probability at max_th", 1e-6, 1.0, other_default=("avpkt", 0.02))
W_Q = Number("w_q", 0.0, "Each arrival's weight in the mean; 0: a second's memory", most=1.0)
_ON_BUT_IN_TC = partial(Switch, default=True, other_default=("avpkt", False))
GENTLE = _ON_BUT_IN_TC("gentle", meaning="Raise the probability to 1 between max_th and twice that")
ADAPTIVE = _ON_BUT_IN_TC("adaptive", meaning="Adapt max_p to the load")
INTERVAL = Time("interval", 500_000_000, "How often max_p is adapted", may_be_zero=False)
ECN_TRAFFIC = Need(lambda situation: situation.has_ecn, "no flow on that link has `ecn`")

LEAST_MAX_P, MOST_MAX_P = 0.01, 0.5


def _without(key: Parameter[Any]) -> Need:
    return key.must(not_, f"router.{key.name} takes its place")


def thresholds(settings: CommonSettings) -> tuple[float, float]:
    """min_th and max_th in bytes. As in `tc`, max_th defaults to 3 min_th, or buffer / 4."""
    min_th = MIN.of(settings) or MIN_TH.of(settings) * settings.packet_size
    max_th = MAX.of(settings) or MAX_TH.of(settings) * settings.packet_size
    max_th = max_th or 3 * min_th or settings.buffer_bytes() / 4
    if min_th > max_th:
        low = MIN if MIN.of(settings) else MIN_TH
        high = MAX if MAX.of(settings) else MAX_TH
        raise BadInput(
            f"{low.name} ({low.of(settings):g}) must not be above "
            f"{high.name} ({high.of(settings):g})"
        )
    return min_th or max_th / 3, max_th


def weight(settings: CommonSettings) -> float:
    """w_q, or 0 if it follows the link's rate.

    tc's is the largest power of 1/2 with which `burst` packets at once leave `avg` under min_th.
    """
    if not (BURST.of(settings) or (AVPKT.of(settings) and not W_Q.of(settings))):
        return W_Q.of(settings)
    avpkt = AVPKT.of(settings) or settings.packet_size
    min_th, max_th = thresholds(settings)
    burst = BURST.of(settings) or max((2 * min_th + max_th) // (3 * avpkt), ceil(min_th / avpkt))
    if min_th < avpkt:
        raise BadInput(
            f"the lower threshold, {min_th:g} bytes, is under one packet of {avpkt} bytes, and "
            "tc finds no weight for that: raise min, which is in bytes, or give w_q and no burst"
        )
    if burst < min_th / avpkt:
        raise BadInput(
            f"a burst of {burst:g} packets of {avpkt} bytes never reaches the lower threshold: "
            f"make it at least {ceil(min_th / avpkt)}"
        )
    w_q = 0.5
    while w_q > 2**-31 and burst + 1 - (1 - (1 - w_q) ** burst) / w_q > min_th / avpkt:
        w_q /= 2
    return w_q


CHECKS = (thresholds, ("min", "min_th", "max", "max_th")), (weight, ("burst", "avpkt"))
"""The functions that refuse keys which contradict each other, each with those keys."""


class Red(TimedAqm):
    parameters = (
        MIN_TH.needing(_without(MIN)),
        MAX_TH.needing(_without(MAX)),
        MAX_P.needing(_without(PROBABILITY)),
        W_Q.needing(_without(BURST)),
        *(GENTLE, ADAPTIVE, INTERVAL.needing(ADAPTIVE.on), ECN),
        *(MIN, MAX, AVPKT, BURST, PROBABILITY, HARDDROP.needing(ECN.on, ECN_TRAFFIC)),
    )
    reads = MARKS

    def __init__(self, settings: CommonSettings) -> None:
        TimedAqm.__init__(self, settings, INTERVAL.of(settings))
        self._min_th, self._max_th = thresholds(settings)
        self.max_p = PROBABILITY.of(settings) or MAX_P.of(settings)
        self._w_q = weight(settings)
        self._harddrop = HARDDROP.of(settings)
        self._gentle, self._adaptive = GENTLE.of(settings), ADAPTIVE.of(settings)
        self._ecn = ECN.of(settings)
        self._waiting: deque[Packet] = deque()
        self.avg = 0.0
        self._count = 0
        self._idle = False
        self._q_time = 0  # while the link is idle, `avg` is as of this time

    def enqueue(self, packet: Packet, now: int) -> None:
        self._note_arrival(now)
        forced = self.avg >= (2 * self._max_th if self._gentle else self._max_th)
        if forced:
            self._count = -1
        may_mark = self._ecn and not (forced and self._harddrop)
        if (forced or self._chosen()) and not (may_mark and packet.mark()):
            self.drop(packet)
        else:
            self._waiting.append(packet)
            self._bytes += packet.size
            self._idle = False

    def evict(self, arriving: Packet, now: int) -> Packet:
        self._note_arrival(now)
        return arriving

    def dequeue(self, now: int) -> Packet | None:
        self._run_timer(now)
        if not self._waiting:
            return None
        packet = self._waiting.popleft()
        self._bytes -= packet.size
        return packet

    def served(self, packet: Packet, now: int) -> None:
        self._run_timer(now)
        if not self._bytes:
            self._idle, self._q_time = True, now

    def _note_arrival(self, now: int) -> None:
        self._run_timer(now)
        if self._idle:
            self.avg, self._q_time = self._avg_at(now), now
        else:
            self.avg += self._weight() * (self._bytes - self.avg)

    def _weight(self) -> float:
        return self._w_q if self._w_q else 1 - exp(-self._mtu * self.ns_per_byte / 1e9)

    def _avg_at(self, time: int) -> float:
        """An idle link counts as the packets that it could have sent, each finding no queue."""
        if not self._idle:
            return self.avg
        packets = (time - self._q_time) / (self._mtu * self.ns_per_byte)
        return self.avg * pow(1 - self._weight(), packets)

    def _chosen(self) -> bool:
        if self.avg < self._min_th or self._count < 0:  # Linux spares the next after a forced one
            self._count = 0
            return False
        if self.avg < self._max_th:
            p_b = self.max_p * (self.avg - self._min_th) / (self._max_th - self._min_th)
        else:
            p_b = self.max_p + (1 - self.max_p) * (self.avg - self._max_th) / self._max_th
        chosen = self._rng.uniform() * (1 - self._count * p_b) < p_b  # with probability p_a
        self._count = 0 if chosen else self._count + 1
        return chosen

    def _update(self, time: int) -> None:
        if not self._adaptive:
            return
        avg, span = self._avg_at(time), self._max_th - self._min_th
        if avg > self._min_th + 0.6 * span and self.max_p <= MOST_MAX_P:
            self.max_p += min(0.01, self.max_p / 4)
        elif avg < self._min_th + 0.4 * span and self.max_p >= LEAST_MAX_P:
            self.max_p *= 0.9

    def _update_while_empty(self, first: int, updates: int) -> None:
        # `avg` can only fall, so `max_p` is at rest once it is least and `avg` is under the band.
        while updates and self._adaptive:
            if self.max_p < LEAST_MAX_P and self._avg_at(first) <= self._min_th:
                return
            self._update(first)
            first += self._period
            updates -= 1
