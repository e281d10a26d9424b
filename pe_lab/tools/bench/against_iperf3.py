"""Our `tcp` flow against iperf3, each alone on the same link, with one BDP of FIFO buffer.

Both are measured at the router, over the same period of their connections' lives.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product
from typing import Any

from pe_lab.engines.api import emulate
from pe_lab.engines.testbed import programs
from pe_lab.results.figures.model import Result, measured
from pe_lab.scenario.load import from_dict
from pe_lab.scenario.schema import Scenario
from pe_lab.tools.bench.record import Measurements

CONGESTION_CONTROLS = ("reno", "cubic", "bbr")
RATES_MBIT = (10, 100, 300)
SECONDS_BY_ROUND_TRIP_MS = {20: (2, 4), 200: (6, 15)}
"""The warm-up, which holds slow start and its losses, and the measured time."""
PACKET = 1500
PAYLOAD = {"tcp": PACKET - 52 - 36, "iperf3": PACKET - 52}
"""What is left after IP, TCP and its time stamps. Our option costs 2.5% of goodput."""
_IPERF3_SETUP = 4
"""The round trips by which its control connection delays iperf3's first data."""


@dataclass(frozen=True)
class TcpCase:
    congestion: str
    rate_mbit: int
    round_trip_ms: int

    def __str__(self) -> str:
        return f"{self.congestion}, {self.rate_mbit} Mbit/s, {self.round_trip_ms} ms"

    def scenario(self, sender: str, scale: float = 1) -> Scenario:
        warmup, measured = SECONDS_BY_ROUND_TRIP_MS[self.round_trip_ms]
        flow: dict[str, Any] = {"name": sender}
        if sender == "tcp":
            start = f"{_IPERF3_SETUP * self.round_trip_ms}ms"
            flow |= {"kind": "tcp", "congestion": self.congestion, "start": start}
        else:
            command = ["iperf3", "-c", "{to}", "-C", self.congestion, "-t", "600", "-i", "0"]
            flow |= {"kind": "command", "command": command, "server": ["iperf3", "-s", "-i", "0"]}
        bdp = round(self.rate_mbit * self.round_trip_ms * 1e3 / 8 / PACKET)
        return from_dict(
            {
                "duration": f"{(warmup + measured) * scale}s",
                "warmup": f"{warmup * scale}s",
                "link": {"rate": f"{self.rate_mbit}mbit", "delay": f"{self.round_trip_ms / 2}ms"},
                "router": {"discipline": "fifo", "capacity": bdp},
                "flow": [flow],
            }
        )

    def queueing_ms(self, result: Result) -> float | None:
        delay = result["flows"][0]["delay_ms"]["mean"]
        service = 8 * PACKET / self.rate_mbit / 1e3
        return None if delay is None else float(delay - self.round_trip_ms / 2 - service)


def goodput_mbit(sender: str, result: Result) -> float:
    return measured(result["flows"][0]["throughput_bps"]) * PAYLOAD[sender] / PACKET / 1e6


def side_by_side(
    record: Measurements, trials: Sequence[tuple[TcpCase, str]], scale: float
) -> list[Result]:
    """Run each sender at its point, all at once, in testbeds of their own."""
    with ThreadPoolExecutor(len(trials)) as pool:
        results = list(
            pool.map(emulate, [point.scenario(sender, scale) for point, sender in trials])
        )
        for (point, sender), result in zip(trials, results, strict=True):
            record.add("tcp", f"{point}: goodput, {sender}", "Mbit/s", goodput_mbit(sender, result))
            if (queueing := point.queueing_ms(result)) is not None:
                record.add("tcp", f"{point}: queueing, {sender}", "ms", queueing)
    return results


def measure(record: Measurements, scale: float) -> None:
    programs.require("iperf3")
    for congestion, round_trip in product(CONGESTION_CONTROLS, SECONDS_BY_ROUND_TRIP_MS):
        points = [TcpCase(congestion, rate, round_trip) for rate in RATES_MBIT]
        # Two fast testbeds disturb each other's timing, which BBR on a short path takes for
        # bandwidth. The runs on a long path take too long to go one by one.
        batches = [points[:-1], points[-1:]] if round_trip < 100 else [points]
        for batch, sender in product(batches, PAYLOAD):
            side_by_side(record, [(point, sender) for point in batch], scale)


def error(record: Measurements, point: TcpCase, figure: str) -> float | None:
    """How far our median is from iperf3's, in per cent. For goodput, the option's cost counts."""
    ours, theirs = (record.median(f"{point}: {figure}, {sender}") for sender in PAYLOAD)
    return 100 * (ours / theirs - 1) if ours is not None and theirs else None


def add_errors(record: Measurements) -> None:
    for values in product(CONGESTION_CONTROLS, RATES_MBIT, SECONDS_BY_ROUND_TRIP_MS):
        point = TcpCase(*values)
        for figure in ("goodput", "queueing"):
            if (found := error(record, point, figure)) is not None:
                record.add("tcp", f"{point}: {figure} error", "%", found)
