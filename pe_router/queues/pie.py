"""RFC 8033, Proportional Integral controller Enhanced, with the names of its appendices.

An arriving packet is dropped with probability `drop_prob`, which every `tupdate` moves by

    alpha * (qdelay - target) + beta * (qdelay - qdelay_old)

or by a part of that while it is small. Of the options in section 5, this has ECN, derandomisation
and the cap on a step. Where Linux's sch_pie.c differs from the RFC, this follows Linux:
- PIE is always on, and `qdelay` is the wait of the last packet to leave;
- a wait over 250 ms adds 0.02 to each step;
- `drop_prob` may wind up past 1, which keeps it high when a flooded queue has emptied;
- updates are 20 ms apart. Linux asks for 15, but a timer of Debian's kernel rounds that up to four
  ticks of 4 ms, and fires at the fifth.
"""

from collections import deque

from pe_router.economy.packet import Packet
from pe_router.queues.codel import ECN, MARKS
from pe_router.queues.common import CommonSettings
from pe_router.queues.parameters import Number, Time
from pe_router.queues.timed import TimedAqm

TARGET = Time("target", 15_000_000, "The wait to keep the queue near")
TUPDATE = Time("tupdate", 20_000_000, "How often the probability is updated", may_be_zero=False)
ALPHA = Number(
    "alpha", 0.125, "The gain on the wait's distance from the target", most=1e6, unit="Hz"
)
BETA = Number("beta", 1.25, "The gain on the wait's growth", most=1e6, unit="Hz")
MAX_BURST = Time("max_burst", 150_000_000, "How long a burst into a calm queue is spared")

MARK_ECNTH = 0.1  # above this probability, ECN-capable packets are dropped too
LONG_QDELAY = 250_000_000
MOST_PROB = 256.0  # what Linux's 64 bits hold
NEGLIGIBLE = 1e-15  # a probability that has decayed to this is 0


class Pie(TimedAqm):
    parameters = TARGET, TUPDATE, ALPHA, BETA, MAX_BURST, ECN
    reads = MARKS

    def __init__(self, settings: CommonSettings) -> None:
        TimedAqm.__init__(self, settings, TUPDATE.of(settings))
        self._target = TARGET.of(settings)
        self._alpha, self._beta = ALPHA.of(settings), BETA.of(settings)
        self._max_burst = self._burst_allowance = MAX_BURST.of(settings)
        self._ecn = ECN.of(settings)
        self._waiting: deque[Packet] = deque()
        self.drop_prob = 0.0
        self._accu_prob = 0.0
        self._qdelay = self._qdelay_old = 0

    def enqueue(self, packet: Packet, now: int) -> None:
        self._run_timer(now)
        if self.drop_prob == 0 and 2 * max(self._qdelay, self._qdelay_old) < self._target:
            self._burst_allowance = self._max_burst
        if self._burst_allowance == 0 and self._drop_early():
            self._accu_prob = 0.0
            if not (self._ecn and self.drop_prob <= MARK_ECNTH and packet.mark()):
                self.drop(packet)
                return
        self._waiting.append(packet)
        self._bytes += packet.size

    def _drop_early(self) -> bool:
        calm = 2 * self._qdelay < self._target and self.drop_prob < 0.2
        if calm or self._bytes <= 2 * self._mtu:
            return False
        # Derandomisation: drops come neither very close together nor very far apart.
        if self.drop_prob == 0:
            self._accu_prob = 0.0
        self._accu_prob += self.drop_prob
        if self._accu_prob < 0.85:
            return False
        return self._accu_prob >= 8.5 or self._rng.uniform() < self.drop_prob

    def evict(self, arriving: Packet, now: int) -> Packet:
        self._accu_prob = 0.0
        return arriving

    def dequeue(self, now: int) -> Packet | None:
        self._run_timer(now)
        if not self._waiting:
            return None
        packet = self._waiting.popleft()
        self._bytes -= packet.size
        self._qdelay = now - packet.arrival if self._bytes else 0
        return packet

    def _update(self, time: int) -> None:
        error, growth = self._qdelay - self._target, self._qdelay - self._qdelay_old
        step = (self._alpha * error + self._beta * growth) / 1e9 / self._damping()
        if self.drop_prob >= 0.1:
            step = min(step, 0.02)
        if self._qdelay > LONG_QDELAY:
            step += 0.02
        self.drop_prob += step
        if self._qdelay == 0 and self._qdelay_old == 0 and not self._bytes:
            self.drop_prob *= 63 / 64
        self.drop_prob = 0.0 if self.drop_prob < NEGLIGIBLE else min(self.drop_prob, MOST_PROB)
        self._qdelay_old = self._qdelay
        self._burst_allowance = max(self._burst_allowance - self._period, 0)

    def _damping(self) -> float:
        """Section 4.2's auto-tuning: the smaller the probability, the smaller its steps."""
        if self.drop_prob < 0.000001:
            return 2048
        if self.drop_prob < 0.00001:
            return 512
        if self.drop_prob < 0.0001:
            return 128
        if self.drop_prob < 0.001:
            return 32
        if self.drop_prob < 0.01:
            return 8
        return 2 if self.drop_prob < 0.1 else 1

    def _update_while_empty(self, first: int, updates: int) -> None:
        # The decay alone takes any probability to 0 within 2,600 updates.
        while updates and (self.drop_prob or self._qdelay_old):
            self._update(first)
            first += self._period
            updates -= 1
        self._burst_allowance = max(self._burst_allowance - updates * self._period, 0)
