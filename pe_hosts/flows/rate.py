"""A flow that sends at a set rate whatever happens: evenly, or as a Poisson process."""

import cython

from pe_hosts.flows.flow import Flow
from pe_hosts.flows.lag import Lag
from pe_hosts.flows.messages import Datagram
from pe_hosts.flows.send_meter import SendMeter
from pe_hosts.flows.spec import FlowSpec
from pe_hosts.flows.timing_noise import Drift
from pe_hosts.flows.wallet import Wallet
from pe_router.base.heap import NEVER
from pe_router.economy.inventory import Inventory

if not cython.compiled:
    from math import log

# Only the wallet needs acknowledgements, and they carry totals, so one a millisecond is enough.
ACK_EVERY = 1_000_000
# A sender that falls further behind than this skips the packets it missed, and counts them.
MAX_BEHIND = 50_000_000
_NEVER = NEVER


class RateFlow(Flow):
    def __init__(self, spec: FlowSpec, member: int, meter: SendMeter, wallet: Wallet) -> None:
        Flow.__init__(self, spec, member, meter, wallet)
        self._gap = spec.size * 8e9 / spec.rate
        self._poisson = spec.poisson
        self._asked = -ACK_EVERY
        self._next = spec.start
        self._fraction = 0.0
        self._lag: Lag | None = None
        phase = self._rng.uniform()  # so that like flows do not march in step
        self._drift = Drift(phase, self._rng) if spec.timing_noise else None
        self._wait(self._gap * phase)

    def share_lag(self, lag: Lag) -> None:
        """From now on, send no burst after a hold-up."""
        self._lag = lag
        self.meter.hold_ups.shortest = min(self.meter.hold_ups.shortest, self.spec.slack)

    def ready(self, now: int) -> bool:
        while now - self.due(now) > MAX_BEHIND:
            self.meter.hold_ups.done(self.due(now), now)
            behind = min(now, self._activity.pauses(self._next)) - self._next
            self.meter.skipped(int(behind / self._gap), now)
            self._wait(behind)
        return self.due(now) <= now

    def send(self, inventory: Inventory, datagram: Datagram, now: int) -> None:
        Flow.send(self, inventory, datagram, now)
        due = self.due(now)
        self.meter.hold_ups.done(due, now)
        if datagram.counted:
            self.meter.sent_after(now - self._next)
        if self._lag is not None and now - due > self.meter.hold_ups.shortest:
            self._lag.begin(self._next, now)
        self._wait(self._gap * self._draw_gap())
        datagram.wants_ack = self._next - self._asked > ACK_EVERY
        if datagram.wants_ack:
            self._asked = now

    def due(self, now: int) -> int:
        return self._next if self._lag is None else self._next + self._lag.at(self._next)

    def _draw_gap(self) -> float:
        """The time to the next packet, in mean gaps."""
        if self._poisson:
            return -log(1.0 - self._rng.uniform())
        return 1.0 if self._drift is None else 1.0 + self._drift.step()

    def _wait(self, time: float) -> None:
        """Move the next packet on by this much active time."""
        whole = int(self._fraction + time)
        self._fraction += time - whole
        while self._next != _NEVER:
            spell = self._activity.pauses(self._next) - self._next
            if whole < spell:
                self._next += whole
                return
            whole -= spell
            self._next = self._activity.resumes(self._next + spell)
