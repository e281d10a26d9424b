"""An `aimd` flow that answers ECN marks in proportion to them, as L4S asks (RFC 9331, 4.3).

As in DCTCP (RFC 8257), `marked_share` is a moving average of the share of packets that are marked,
taken over windows of one round trip. The first mark in each window multiplies `cwnd` by
1 - marked_share / 2. Under steady marking with probability p, `cwnd` is then near the 2 / p that
DualPI2's coupling assumes. A loss is answered as by any `aimd` flow.

These follow TCP Prague:
- every unmarked packet grows the window, even in the round trip after a mark;
- a flow with a round trip under 25 ms changes its rate as if it had that one, so that it does not
  starve flows with longer ones. Its least rate is two packets in that time, so `cwnd` may fall
  below one packet;
- packets are paced at `cwnd` a round trip, or twice that early in slow start. The pace carries the
  window's fraction of a packet, and the window itself is rounded up, to two packets at least.

The first window is not paced, since no handshake has timed the path.
"""

from pe_hosts.flows.aimd import AimdFlow
from pe_hosts.flows.messages import Ack, Datagram
from pe_hosts.flows.send_meter import SendMeter
from pe_hosts.flows.spec import FlowSpec
from pe_hosts.flows.wallet import Wallet
from pe_router.economy.inventory import Inventory

GAIN = 1 / 16
MIN_VIRTUAL_RTT = 25_000_000
MAX_BURST = 250_000  # how much of its pace a sender that is late may make up at once
MARKS_MODULUS = 128


class ScalableFlow(AimdFlow):
    def __init__(self, spec: FlowSpec, member: int, meter: SendMeter, wallet: Wallet) -> None:
        AimdFlow.__init__(self, spec, member, meter, wallet)
        self._ecn = False  # no classic response to a mark
        self.marked_share = 1.0
        self._next_send = 0
        # The window of observation ends when both this packet and this time are reached.
        self._observe_to = self._observe_until = 0
        self._acked = self._marked = 0

    def ready(self, now: int) -> bool:
        return AimdFlow.ready(self, now) and self._next_send <= now

    def due(self, now: int) -> int:
        return max(AimdFlow.due(self, now), min(self._next_send, self._expiry()))

    def _room(self) -> int:
        places = int(self.cwnd)
        return max(places + (places < self.cwnd), 1 if self._backoffs else 2) - self._pipe()

    def send(self, inventory: Inventory, datagram: Datagram, now: int) -> None:
        AimdFlow.send(self, inventory, datagram, now)
        gap = self._srtt / self.cwnd
        if self.cwnd < self.ssthresh / 2:
            gap /= 2
        self._next_send = max(self._next_send, now - MAX_BURST) + int(gap)

    def _on_ack(self, ack: Ack, acked: int, rtt: int, now: int) -> None:
        if ack.count < self._delivered:  # it was overtaken, and its mark is already counted
            marks_heard = self._marks
            AimdFlow._on_ack(self, ack, acked, rtt, now)
            self._marks = marks_heard
            return
        marked = min((ack.marks - self._marks + MARKS_MODULUS) % MARKS_MODULUS, acked)
        AimdFlow._on_ack(self, ack, acked - marked, rtt, now)
        if marked and not self._marked and ack.sequence >= self._recover:
            self._cut()
        self._acked += acked
        self._marked += marked
        if ack.sequence >= self._observe_to and now >= self._observe_until:
            self.marked_share += GAIN * (self._marked / self._acked - self.marked_share)
            self._acked = self._marked = 0
            self._observe_to, self._observe_until = self.sequence, now + MIN_VIRTUAL_RTT

    def _cut(self) -> None:
        if self.cwnd < self.ssthresh:  # slow start's overshoot is answered only once
            self._recover = self.sequence
        self._shrink(1 - self.marked_share / 2)

    def _decrease(self, sequence: int) -> None:
        if sequence >= self._recover:
            self._shrink(self._beta)
            self._recover = self.sequence

    def _shrink(self, factor: float) -> None:
        least = 2 * min(self._srtt / MIN_VIRTUAL_RTT, 1.0) if self._srtt else 2.0
        self.cwnd = self.ssthresh = max(self.cwnd * factor, least)

    def _on_timeout(self, now: int) -> None:
        AimdFlow._on_timeout(self, now)
        self.cwnd = min(self.cwnd, self.ssthresh)

    def _increase(self, acked: int) -> None:
        before = self.cwnd
        AimdFlow._increase(self, acked)
        if before >= self.ssthresh and self._srtt < MIN_VIRTUAL_RTT:
            ratio = self._srtt / MIN_VIRTUAL_RTT
            self.cwnd = before + (self.cwnd - before) * ratio * ratio
