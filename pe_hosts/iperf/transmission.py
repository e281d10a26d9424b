"""The sending end of one session: its flows, its intervals and what it has to warn of."""

import time
from collections.abc import Callable
from dataclasses import replace

from pe_hosts.daemons.sender import Sender
from pe_hosts.flows.send_meter import SendMeter
from pe_hosts.flows.spec import FlowSpec
from pe_hosts.iperf import figures, streams
from pe_hosts.iperf.figures import Block
from pe_hosts.iperf.output import Output
from pe_hosts.iperf.settings import MAX_LISTED, Settings
from pe_router.base.arena import Arena
from pe_router.base.heap import NEVER
from pe_router.economy.terms import UNIT
from pe_router.meters.period import Period

_GLANCE = 20_000_000
_GIVE_UP = 10_000_000_000
_REMIND = 2_000_000_000
"""After so long with no acknowledgement, the receiver is told that we are still here."""


class Transmission(Sender):
    def __init__(self, settings: Settings, spec: FlowSpec, remind: Callable[[], None]) -> None:
        self._settings, self._spec, self._remind = settings, spec, remind
        self._acks = self._checked = 0
        logic, self._quota = streams.logic_for(settings)
        self.meter = SendMeter(Arena(), Period(settings.omit))
        super().__init__([replace(spec, logic=logic)], [self.meter])
        self._listed = self._population.flows if spec.count <= MAX_LISTED else []
        self._before = self.meter.counts.read()
        self._sequences = [0] * len(self._listed)
        self._epoch = 0
        self.span = 0
        """How long it sent for, after the omitted time."""
        self.was_stopped = False

    def connections(self) -> list[Block]:
        sockets = [sock for _, sock in self._open.values()][:MAX_LISTED]
        ends = ((sock.getsockname(), sock.getpeername()) for sock in sockets)
        return [figures.connection(number, *pair) for number, pair in enumerate(ends)]

    def send(self, interval: float, output: Output, stop: int) -> None:
        """Send and report. As in iperf3, the intervals' clock restarts after the omitted time."""
        self._epoch, omit = time.monotonic_ns(), self._settings.omit
        for origin, end, omitted in ((0, omit, True), (omit, self._spec.stop, False)):
            elapsed = origin
            while elapsed < end and self._quota.left and not self.was_stopped:
                start = elapsed
                elapsed = self._send_until(min(start + (round(interval * 1e9) or NEVER), end), stop)
                self.span = max(elapsed - omit, 0)
                if interval:
                    self._report((start - origin) / 1e9, (elapsed - origin) / 1e9, omitted, output)
        if not self.was_stopped:
            self._await_stragglers(stop)
        self.close()

    def _now(self) -> int:
        return time.monotonic_ns() - self._epoch

    def _run_until(self, end: int, stop: int) -> bool:
        """Run the flows until `end`. Returns True if they were told to stop."""
        if self._now() - self._checked >= _REMIND:
            acks = self.meter.counts.read()["acks"]
            if acks == self._acks:
                self._remind()
            self._acks, self._checked = acks, self._now()
        return self.run(self._epoch, end, stop)

    def _send_until(self, end: int, stop: int) -> int:
        """Returns when it ended, which is earlier if it was stopped or has sent all its bytes."""
        while self._quota.left and (now := self._now()) < end:
            step = _GLANCE if self._settings.bytes else _REMIND
            if self._run_until(min(now + step, end), stop):
                self.was_stopped = True
                return self._now()
        return end if self._quota.left else self._quota.used_up_at

    def _report(self, start: float, end: float, omitted: bool, output: Output) -> None:
        def sent(packets: int) -> Block:
            payload = packets * self._settings.length
            return figures.transfer(start, end, packets, payload, True) | {"omitted": omitted}

        counts = self.meter.counts.read()
        step = {name: counts[name] - self._before[name] for name in counts}
        block = sent(step["all_sent"])
        block["delay_ms"] = step["ack_delay"] / step["acks"] / 1e6 if step["acks"] else None
        block["money"] = (step["returned"] - step["issued"]) / UNIT
        each = [
            sent(flow.sequence - self._sequences[flow.member]) | {"socket": flow.member}
            for flow in self._listed
        ]
        output.interval(block, each)
        self._before, self._sequences = counts, [flow.sequence for flow in self._listed]

    def _await_stragglers(self, stop: int) -> None:
        """Wait until all is acknowledged, or nothing has been for longer than a packet takes."""
        now = heard = self._now()
        counts, spec = self.meter.counts.read(), self._spec
        usual = counts["ack_delay"] // counts["acks"] if counts["acks"] else spec.timeout
        patience = max(4 * usual, min(spec.terms.deadline, spec.timeout), 200_000_000)
        while counts["acks"] < counts["all_sent"] and now - heard < min(patience, _GIVE_UP):
            now += _GLANCE
            if self._run_until(now, stop):
                return
            acks, counts = counts["acks"], self.meter.counts.read()
            heard = now if counts["acks"] > acks else heard

    def sent(self, packets: int) -> Block:
        return figures.transfer(0, self.span / 1e9, packets, packets * self._settings.length, True)

    def sent_by_stream(self) -> list[int]:
        return [flow.sequence - getattr(flow, "omitted", 0) for flow in self._listed]

    def _skipped(self) -> int:
        """The packets left out to keep up with the rate. The meter counts whole bursts."""
        return int(self.meter.counts.read()["skipped"] * self._settings.burst)

    def unsent(self) -> int:
        return self._skipped() + int(self.meter.counts.read()["send_failed"])

    def warnings(self) -> list[str]:
        counts = self.meter.counts.read()
        warnings = ["interrupted: packets that were on their way count as lost"] * self.was_stopped
        if skipped := self._skipped():
            warnings.append(f"could not keep the rate, and skipped {skipped} packets")
        if counts["send_failed"]:
            warnings.append(f"the kernel refused {counts['send_failed']} packets")
        if counts["acks_overflowed"]:
            warnings.append(
                f"{counts['acks_overflowed']} acknowledgements found this host's socket full: "
                "raise net.core.rmem_max"
            )
        return warnings
