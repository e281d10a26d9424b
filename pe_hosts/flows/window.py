"""A flow with a fixed number of packets in flight, and the paper's failure states.

Only a timeout makes a packet lost, so reordering never does. It frees the packet's place in the
window; an acknowledgement that comes after that frees nothing more.
"""

from pe_hosts.flows.flow import Flow
from pe_hosts.flows.in_flight import InFlight
from pe_hosts.flows.messages import Ack, Datagram
from pe_hosts.flows.send_meter import SendMeter
from pe_hosts.flows.spec import FlowSpec
from pe_hosts.flows.wallet import Wallet
from pe_router.base.heap import NEVER, TimeHeap
from pe_router.economy.inventory import Inventory

_NEVER = NEVER


class WindowFlow(Flow):
    def __init__(self, spec: FlowSpec, member: int, meter: SendMeter, wallet: Wallet) -> None:
        Flow.__init__(self, spec, member, meter, wallet)
        self.window: float = spec.window
        self._in_flight = InFlight()
        self._timeout = self._least_timeout = spec.timeout
        self._failure_probability = spec.failure_probability
        self._failure_rounds = spec.failure_rounds
        self._round = spec.round
        self._pauses: dict[int, int] = {}  # drawn as a packet is sent, so its receiver knows
        self._failed = 0
        if spec.failure_probability:
            self._failures = TimeHeap()

    def ready(self, now: int) -> bool:
        while self._expiry() <= now:
            self.meter.timed_out(now)
            self._on_timeout(now)
        while self._failed and self._failures.first() <= now:
            self._failures.pop()
            self._failed -= 1
        return self._has_room() and self._activity.resumes(now) == now

    def send(self, inventory: Inventory, datagram: Datagram, now: int) -> None:
        self._in_flight.add(now)
        Flow.send(self, inventory, datagram, now)
        if self._failure_probability and self._rng.uniform() < self._failure_probability:
            datagram.pause = (1 + self._rng.below(self._failure_rounds)) * self._round
            self._pauses[datagram.sequence] = datagram.pause

    def acknowledged(self, ack: Ack, now: int) -> None:
        Flow.acknowledged(self, ack, now)
        sent = self._in_flight.remove(ack.sequence)
        if sent < 0:
            self._on_late_ack(ack)
            return
        self.meter.round_trip(now - sent, now)
        self._on_ack(ack, now - sent, now)
        pause = self._pauses.pop(ack.sequence, 0) if self._pauses else 0
        if pause:
            self._failures.push(now + pause, None)
            self._failed += 1
            self.wallet.fail(now, now + pause)

    def due(self, now: int) -> int:
        time = self._expiry()
        if self._failed:
            time = min(time, self._failures.first())
        return min(time, self._activity.resumes(now)) if self._has_room() else time

    def _has_room(self) -> bool:
        return self._in_flight.count + self._failed + 1 <= self.window

    def _expiry(self) -> int:
        """When the oldest packet in flight times out."""
        return self._in_flight.oldest_sent() + self._timeout if self._in_flight.count else _NEVER

    def _give_up_oldest(self) -> None:
        self._pauses.pop(self._in_flight.oldest, 0)
        self._in_flight.remove(self._in_flight.oldest)

    def _on_timeout(self, now: int) -> None:
        self._give_up_oldest()

    def _on_ack(self, ack: Ack, rtt: int, now: int) -> None:
        self._timeout = max(self._least_timeout, 3 * rtt, self._timeout - self._timeout // 64)

    def _on_late_ack(self, ack: Ack) -> None:
        self._timeout = max(self._timeout, 4 * ack.delay)
