"""The receiving end of one session: its intervals as it goes, and its report when it ends."""

from pe_hosts.daemons.sessions import totals as sink_totals
from pe_hosts.flows.sink import Sink
from pe_hosts.iperf import figures
from pe_hosts.iperf.figures import Block, Totals
from pe_hosts.iperf.output import Output
from pe_hosts.iperf.requests import Farewell
from pe_hosts.iperf.settings import MAX_LISTED
from pe_hosts.iperf.stream_meter import StreamMeter
from pe_router.economy.terms import UNIT


class Reception:
    def __init__(
        self, session: int, sink: Sink, interval: float, budget: int, output: Output
    ) -> None:
        """`budget` is what each packet set out with, if that is known."""
        self._session, self._sink, self._output, self._budget = session, sink, output, budget
        self._interval = interval
        self._meter = StreamMeter(sink.members)
        sink.observer = self._meter.record
        self._listed = range(sink.members if sink.members <= MAX_LISTED else 0)
        self._load = figures.LoadMeter()
        # As in iperf3, the intervals' clock starts again when the omitted time is over.
        self._measuring = False
        self._start = 0.0
        self._before: dict[int | None, Totals] = {}

    def stream(self, stream: int | None, measured: bool = True) -> Totals:
        """One stream's totals, or with None those of all."""
        first, end = (0, self._meter.streams) if stream is None else (stream, stream + 1)
        return self._meter.read(measured, first, end)

    def tick(self, now: int, is_last: bool = False) -> None:
        """Report an interval if one has ended."""
        if not self._interval:
            return
        if not self._measuring and self._meter.first_measured >= 0:
            self._report_rest((self._meter.first_measured - self._sink.first_heard) / 1e9)
            self._measuring, self._start, self._before = True, 0.0, {}
        origin = self._meter.first_measured if self._measuring else self._sink.first_heard
        if is_last:
            self._report_rest((self._sink.heard - origin) / 1e9)
        elif (end := (now - origin) / 1e9) >= (self._start // self._interval + 1) * self._interval:
            self._report(end)

    def _report_rest(self, end: float) -> None:
        reported = self._before.get(None, {}).get("packets", 0)
        if self.stream(None, self._measuring)["packets"] > reported:
            self._report(max(end, self._start))

    def _report(self, end: float) -> None:
        streams = [self._step(stream, end) | {"socket": stream} for stream in self._listed]
        self._output.interval(self._step(None, end) | {"session": self._session}, streams)
        self._start = end

    def _step(self, stream: int | None, end: float) -> Block:
        totals, before = self.stream(stream, self._measuring), self._before.get(stream, {})
        self._before[stream] = totals
        step = {name: total - before.get(name, 0) for name, total in totals.items()}
        if "jitter" in totals:
            step["jitter"] = totals["jitter"]
        packets = step["packets"]
        return {
            **figures.transfer(self._start, end, packets, self._payload(packets), sender=False),
            **figures.arrival(step, step["expected"]),
            "omitted": not self._measuring,
            "delay_ms": step["delay"] / packets / 1e6 if packets else None,
            "money": (step["money"] - self._budget * packets) / UNIT,
        }

    def _payload(self, packets: float) -> int:
        """A session's packets are all of one length."""
        whole = self._sink.running_totals()
        return int(packets) * int(whole["payload"]) // int(whole["packets"] or 1)

    def end(self, farewell: Farewell, fault: str) -> Totals:
        """Report the session, and return the totals that its sender is told."""
        self.tick(self._sink.heard, is_last=True)
        totals, load = self._totals(farewell.span), self._load.read()
        was_told = farewell.span > 0
        sent = None
        if was_told:
            payload = self._payload(farewell.packets)
            sent = figures.transfer(0, farewell.span / 1e9, farewell.packets, payload, sender=True)
        expected = farewell.packets if was_told else totals["expected"]
        got = figures.received(totals, expected, self._budget) | {"session": self._session}
        more = {
            "streams": [{"udp": self._stream_end(n, got["seconds"])} for n in self._listed],
            "sum": got,
            "cpu_utilization_percent": figures.cpu_utilization(
                load, (farewell.user, farewell.system) if was_told else None
            ),
        }
        warnings = [fault] if fault else []
        if farewell.unsent:
            warnings.append(f"the sender could not keep up, and left out {farewell.unsent} packets")
        self._output.end(sent if totals["packets"] else None, got, more, warnings)
        del totals["expected"], totals["delay"]
        return totals | {"user": load[0], "system": load[1]}

    def _totals(self, time_sent_in: int) -> Totals:
        totals = sink_totals(self._sink)
        omitted = totals["packets"]
        totals |= self.stream(None)
        packets = int(totals["packets"])
        # The time from the first packet to the last, and one more gap for the first's own share.
        # That falls short if they came in bursts, or if the first or last were lost.
        span = self._meter.last_measured - self._meter.first_measured
        totals["span"] = max(span * packets // max(packets - 1, 1), time_sent_in)
        return totals | {"payload": self._payload(packets), "omitted": omitted - packets}

    def _stream_end(self, stream: int, seconds: float) -> Block:
        totals = self.stream(stream)
        packets = totals["packets"]
        block = figures.transfer(0, seconds, packets, self._payload(packets), sender=False)
        return {"socket": stream} | block | figures.arrival(totals, totals["expected"])
