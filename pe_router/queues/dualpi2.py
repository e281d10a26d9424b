"""RFC 9332, the Dual-Queue Coupled AQM for L4S, with the names of its appendix A.

Packets that come as ECT(1) or CE wait in the L queue, and the rest in the classic one. Every
`tupdate`, the base probability p' moves by

    alpha * (curq - target) + beta * (curq - prevq)

where `curq` is how long the oldest packet has waited. A classic packet is dropped or marked with
p_C = p'². An L packet is marked with p_CL = coupling * p', or for certain if it has waited longer
than `step_thresh` and is not alone in its queue. A classic flow's rate goes as 1 / √p and a
scalable one's as 1 / p, so the two get like rates. Once p_CL reaches 1, both queues drop with p_C.

These follow Linux: the L queue has a step and no ramp; marks are drawn at random; p' spares a
backlog of under two MTUs; and the scheduler is a weighted round robin by bytes. Linux's step, by
default, also marks a packet that is alone in its queue.
"""

from collections import deque
from dataclasses import replace

from pe_router.economy.packet import Packet
from pe_router.queues import pie
from pe_router.queues.codel import ECN, MARKS
from pe_router.queues.common import CommonSettings
from pe_router.queues.parameters import Need, Number, Time
from pe_router.queues.timed import TimedAqm

TARGET = Time("target", 15_000_000, "The wait to keep the classic queue near")
TUPDATE = replace(pie.TUPDATE, default=16_000_000)
ALPHA = replace(pie.ALPHA, default=0.16)
BETA = replace(pie.BETA, default=3.2)
COUPLING = Number("coupling", 2.0, "The L queue's marking over the base probability", 1.0, 255.0)
STEP_THRESH = Time("step_thresh", 1_000_000, "The wait above which the L queue marks")
C_PROTECTION = Number("c_protection", 0.1, "The classic queue's share when both wait", most=1.0)
L4S_TRAFFIC = Need(
    lambda situation: situation.has_l4s,
    'no flow on that link has ecn = "scalable", so the L4S queue stays empty',
)


class DualPi2(TimedAqm):
    parameters = (
        *(TARGET, TUPDATE, ALPHA, BETA, ECN),
        COUPLING.needing(ECN.on),
        STEP_THRESH.needing(ECN.on, L4S_TRAFFIC),
        C_PROTECTION.needing(ECN.on, L4S_TRAFFIC),
    )
    reads = MARKS

    def __init__(self, settings: CommonSettings) -> None:
        TimedAqm.__init__(self, settings, TUPDATE.of(settings))
        self._target = TARGET.of(settings)
        self._alpha, self._beta = ALPHA.of(settings), BETA.of(settings)
        self._coupling = COUPLING.of(settings)
        self._step_thresh = STEP_THRESH.of(settings)
        self._c_protection = C_PROTECTION.of(settings)
        self._ecn = ECN.of(settings)
        self._lq: deque[Packet] = deque()
        self._cq: deque[Packet] = deque()
        self.base_prob = 0.0  # p'
        self._prevq = 0
        self._reset_credit()

    def _reset_credit(self) -> None:
        """The credit is the bytes owed to the classic queue. The heavier queue goes first."""
        self._credit = self._mtu * (2 * self._c_protection - 1)

    def enqueue(self, packet: Packet, now: int) -> None:
        self._run_timer(now)
        queue = self._lq if packet.l4s and self._ecn else self._cq
        queue.append(packet)
        self._bytes += packet.size

    def dequeue(self, now: int) -> Packet | None:
        self._run_timer(now)
        while self._lq or self._cq:
            contested = len(self._lq) > 0 and len(self._cq) > 0
            from_lq = self._credit <= 0 if contested else len(self._lq) > 0
            packet = self._lq.popleft() if from_lq else self._cq.popleft()
            self._bytes -= packet.size
            if not (self._passes_lq(packet, now) if from_lq else self._passes_cq(packet)):
                self.drop(packet)
                continue
            if contested:
                share = self._c_protection if from_lq else self._c_protection - 1
                self._credit += share * packet.size
            return packet
        return None

    def served(self, packet: Packet, now: int) -> None:
        if not self._bytes:
            self._reset_credit()

    def _passes_lq(self, packet: Packet, now: int) -> bool:
        """Mark the packet if that is due. False if it must be dropped."""
        if self._overloaded() and self._chance(self.base_prob * self.base_prob):
            return False
        # On a slow link, a lone packet can wait past the step for one other's service.
        above_step = now - packet.arrival > self._step_thresh and len(self._lq) > 0
        if above_step or self._chance(self._coupling * self.base_prob):
            return packet.mark()
        return True

    def _passes_cq(self, packet: Packet) -> bool:
        if self._chance(self.base_prob * self.base_prob):
            return self._ecn and not self._overloaded() and packet.mark()
        return True

    def _overloaded(self) -> bool:
        return self._coupling * self.base_prob >= 1

    def _chance(self, probability: float) -> bool:
        return self._bytes >= 2 * self._mtu and self._rng.uniform() < probability

    def _update(self, time: int) -> None:
        curq = max(self._head_wait(self._lq, time), self._head_wait(self._cq, time))
        step = (self._alpha * (curq - self._target) + self._beta * (curq - self._prevq)) / 1e9
        self.base_prob = min(max(self.base_prob + step, 0.0), 1.0)
        self._prevq = curq

    def _head_wait(self, queue: "deque[Packet]", time: int) -> int:
        if not queue:
            return 0
        head = queue[0]
        return time - head.arrival

    def _update_while_empty(self, first: int, updates: int) -> None:
        self._update(first)
        fall = self._alpha * self._target / 1e9  # at each of the rest
        self.base_prob = max(self.base_prob - (updates - 1) * fall, 0.0)
