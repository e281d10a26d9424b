"""Floyd and Jacobson, "Random Early Detection Gateways for Congestion Avoidance" (1993).

`avg` is a moving average of the bytes that arrivals find waiting, with weight `w_q`. As it goes
from `min_th` to `max_th`, p_b goes from 0 to `max_p`. A packet is dropped or marked with

    p_a = p_b / (1 - count * p_b)

where `count` packets have passed since the last one was, so the gaps are uniform on 1 to 1 / p_b.

- `gentle`: p_b goes on rising, to 1 at twice `max_th`. Linux has no such range. Beyond the last
  range every packet is dropped, ECN-capable or not, as with Linux's `harddrop`.
- `adaptive`: every `interval`, `max_p` moves so as to keep `avg` in the middle fifth between the
  thresholds (Floyd, Gummadi and Shenker, "Adaptive RED", 2001). Linux has it as an option.
"""

from collections import deque

import cython

from pe_router.economy.packet import Packet
from pe_router.errors import BadInput
from pe_router.queues.codel import ECN, MARKS
from pe_router.queues.common import CommonSettings
from pe_router.queues.parameters import Number, Switch, Time
from pe_router.queues.timed import TimedAqm

if not cython.compiled:
    from math import exp, pow

MIN_TH = Number("min_th", 0.0, "The mean queue at which drops begin; 0: automatic", unit="packets")
MAX_TH = Number(
    "max_th", 0.0, "The mean queue at which they reach max_p; 0: automatic", unit="packets"
)
MAX_P = Number("max_p", 0.1, "The probability at max_th", least=1e-6, most=1.0)
W_Q = Number("w_q", 0.0, "Each arrival's weight in the mean; 0: a second's memory", most=1.0)
GENTLE = Switch("gentle", True, "Raise the probability to 1 between max_th and twice that")
ADAPTIVE = Switch("adaptive", True, "Adapt max_p to the load")
INTERVAL = Time("interval", 500_000_000, "How often max_p is adapted", may_be_zero=False)

LEAST_MAX_P, MOST_MAX_P = 0.01, 0.5


def thresholds(settings: CommonSettings) -> tuple[float, float]:
    """min_th and max_th in bytes. As in `tc`, max_th defaults to 3 min_th, or buffer / 4."""
    min_th = MIN_TH.of(settings) * settings.packet_size
    max_th = MAX_TH.of(settings) * settings.packet_size
    max_th = max_th or 3 * min_th or settings.buffer_bytes() / 4
    if min_th > max_th:
        raise BadInput(
            f"min_th ({MIN_TH.of(settings):g}) must not be above max_th ({MAX_TH.of(settings):g})"
        )
    return min_th or max_th / 3, max_th


class Red(TimedAqm):
    parameters = MIN_TH, MAX_TH, MAX_P, W_Q, GENTLE, ADAPTIVE, INTERVAL.needing(ADAPTIVE.on), ECN
    reads = MARKS

    def __init__(self, settings: CommonSettings) -> None:
        TimedAqm.__init__(self, settings, INTERVAL.of(settings))
        self._min_th, self._max_th = thresholds(settings)
        self.max_p = MAX_P.of(settings)
        self._w_q = W_Q.of(settings)
        self._gentle, self._adaptive = GENTLE.of(settings), ADAPTIVE.of(settings)
        self._ecn = ECN.of(settings)
        self._waiting: deque[Packet] = deque()
        self.avg = 0.0
        self._count = 0
        self._idle = False
        self._q_time = 0  # while the link is idle, `avg` is as of this time

    def enqueue(self, packet: Packet, now: int) -> None:
        self._note_arrival(now)
        if self.avg >= (2 * self._max_th if self._gentle else self._max_th):
            self._count = 0
            self.drop(packet)
        elif self._chosen() and not (self._ecn and packet.mark()):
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
        if self.avg < self._min_th:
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
