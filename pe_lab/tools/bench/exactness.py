"""How well the router keeps time, from a trickle to an overload."""

from itertools import pairwise
from statistics import median, quantiles

from pe_lab.engines.api import emulate
from pe_lab.results.figures.model import measured
from pe_lab.scenario.load import from_dict
from pe_lab.tools.bench.baselines import arrival_times
from pe_lab.tools.bench.rates import TOP, bits, delivered, loaded, top_rate, unaccounted_for
from pe_lab.tools.bench.record import Measurements


def known_top(record: Measurements, scale: float) -> float:
    if record.median(TOP) is None:
        record.add("top", TOP, "Mbit/s", top_rate(2e9, scale, {})[0] / 1e6)
    return max(1e6 * (record.median(TOP) or 0), 1e6)


def pacing(record: Measurements, scale: float) -> None:
    for rate in (100e3, 1e6, 12e6, 100e6):
        for who in ("router", "tbf") if rate >= 12e6 else ("router",):
            seconds = max(scale, 12 * 12e3 / rate)
            times = arrival_times(loaded(rate, seconds, load=1.5, flows=3), tbf=who == "tbf")
            gap, name = 12e12 / rate, f"{who} at {rate / 1e6:g} Mbit/s"
            error = gap * (len(times) - 1) / (times[-1] - times[0]) - 1
            record.add("pacing", f"{name}, rate error", "%", 100 * error)
            if rate >= 12e6:
                errors = [abs(later - earlier - gap) / 1e3 for earlier, later in pairwise(times)]
                record.add("pacing", f"{name}, gap error p50", "µs", median(errors))
                record.add("pacing", f"{name}, gap error p99", "µs", quantiles(errors, n=100)[98])
    half = known_top(record, scale) / 2
    result = emulate(loaded(half, 2 * scale))
    name = "router at half the top rate"
    record.add("pacing", f"{name}, rate error", "%", 100 * (delivered(result) / half - 1))
    for figure in ("p50", "p99"):
        lateness = measured(result["link"]["pacing_error_us"][figure])
        record.add("pacing", f"{name}, lateness {figure}", "µs", lateness)
    for rate in (12e6, 1e9):
        lone = {"name": "lone", "rate": "2400kbit"}
        quiet = emulate(
            from_dict({"duration": f"{scale}s", "link": {"rate": bits(rate)}, "flow": [lone]})
        )
        rounds = measured(quiet["flows"][0]["one_way_delay_rounds"]["p50"])
        added = (rounds - 1) * quiet["round_s"] * 1e6
        record.add("pacing", f"idle router at {rate / 1e6:g} Mbit/s, added delay p50", "µs", added)


def overload(record: Measurements, scale: float) -> None:
    top = known_top(record, scale)
    result = emulate(loaded(top / 2, 2 * scale, load=4, flows=2))
    packets, elapsed = result["packets"], result["measured_s"] + result["warmup_s"]
    for name, unit, value in (
        ("offered, against the top rate", "×", packets["sent"] * 12e3 / elapsed / top),
        ("rate error at half the top rate", "%", 100 * (delivered(result) / (top / 2) - 1)),
        ("losses with no known cause", "packets", unaccounted_for(result)),
        ("losses counted", "packets", sum(packets["dropped"].values())),
    ):
        record.add("overload", name, unit, value)
    for times, length in ((1, "short"), (10, "ten times as long")):
        crowd = emulate(loaded(200e6, 1.5 * scale * times, load=2, flows=10_000))
        memory = crowd["daemons"][0]["peak_memory_mb"]
        record.add("overload", f"router's memory with 10,000 flows, {length}", "MB", memory)
