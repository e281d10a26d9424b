"""A window that adapts as TCP Reno's does (RFC 5681), with α and β to choose.

It starts at 10 packets and doubles each round trip up to its threshold. After that it grows by α
a round trip. A loss or an ECN mark multiplies it by β, once for each window of packets. A packet
is lost once one sent three or more after it is acknowledged; that distance grows when a packet
given up for lost turns up, as in Linux. The timeout is RFC 6298's with a floor of 200 ms, and
restarts the window at 1. A packet has no content, so a new one stands for each retransmission.
"""

from pe_hosts.flows.messages import Ack
from pe_hosts.flows.send_meter import SendMeter
from pe_hosts.flows.spec import FlowSpec
from pe_hosts.flows.wallet import Wallet
from pe_hosts.flows.window import WindowFlow

LEAST_TIMEOUT = 200_000_000
LONGEST_TIMEOUT = 60_000_000_000
MAX_WINDOW = 1_000_000
MAX_REORDERING = 300


class AimdFlow(WindowFlow):
    def __init__(self, spec: FlowSpec, member: int, meter: SendMeter, wallet: Wallet) -> None:
        WindowFlow.__init__(self, spec, member, meter, wallet)
        self.window = 10
        self.threshold: float = MAX_WINDOW
        self._alpha, self._beta, self._ecn = spec.alpha, spec.beta, spec.ecn
        self._rtt = self._rtt_spread = 0.0
        self._highest = -1
        self._reordering = 3
        self._recovered = 0  # packets before this one belong to a window that was already cut

    def _on_ack(self, ack: Ack, rtt: int, now: int) -> None:
        if self._rtt:
            self._rtt_spread += (abs(self._rtt - rtt) - self._rtt_spread) / 4
            self._rtt += (rtt - self._rtt) / 8
        else:
            self._rtt, self._rtt_spread = rtt, rtt / 2
        self._timeout = int(self._rtt + max(4 * self._rtt_spread, LEAST_TIMEOUT))
        self._highest = max(self._highest, ack.sequence)
        if ack.congested and self._ecn:
            self._back_off(ack.sequence)
        while self._in_flight.count and self._in_flight.oldest + self._reordering <= self._highest:
            self._back_off(self._in_flight.oldest)
            self._give_up_oldest()
            self.meter.retransmitted(now)
        # A window that is not being filled, as in an off period, proves nothing.
        if ack.sequence >= self._recovered and self._activity.resumes(now) == now:
            step = 1.0 if self.window < self.threshold else self._alpha / self.window
            self.window = min(self.window + step, MAX_WINDOW)

    def _back_off(self, sequence: int) -> None:
        if sequence >= self._recovered:
            self.window = self.threshold = max(self.window * self._beta, 2.0)
            self._recovered = self.sequence

    def _on_timeout(self, now: int) -> None:
        self._back_off(self._in_flight.oldest)
        while self._in_flight.count:
            self._give_up_oldest()
            self.meter.retransmitted(now)
        self.window = 1
        self._recovered = self.sequence
        self._timeout = min(2 * self._timeout, LONGEST_TIMEOUT)

    def _on_late_ack(self, ack: Ack) -> None:
        distance = self._highest - ack.sequence + 1
        self._reordering = min(max(self._reordering, distance), MAX_REORDERING)
