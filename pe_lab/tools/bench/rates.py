"""Trials of the real router under load, and the search for its top rate."""

from typing import Any

from pe_lab.engines.api import emulate
from pe_lab.results.figures.model import Result, measured
from pe_lab.scenario.load import SHIPPED, from_dict, load
from pe_lab.scenario.schema import Scenario
from pe_lab.tools.bench.record import Measurements
from pe_router.link.settings import MAX_RATE

TOP = "top rate, trading"
_WARMUP = 0.3


def bits(rate: float) -> str:
    return f"{round(min(max(rate, 1e3), MAX_RATE))}bit"


def loaded(
    rate: float,
    seconds: float,
    load: float = 1.1,
    flows: int = 1,
    settings: dict[str, Any] | None = None,
) -> Scenario:
    """A link offered `load` times its rate by rate flows with the option: 5% of it business."""
    business = {"name": "business", "rate": bits(0.05 * rate), "delay_cost": "4/round"}
    economy = {
        "name": "economy",
        "rate": bits((load - 0.05) * rate / flows),
        "delay_cost": "1/round",
    }
    warmup = max(_WARMUP, min(100 * 12e3 / ((load - 1) * rate), 3))  # for the queue to fill
    scenario = {
        "duration": f"{seconds + warmup:.3f}s",
        "warmup": f"{warmup:.3f}s",
        "link": {"rate": bits(rate)},
        "flow": [business | {"max_value": 10_000}, economy | {"max_value": 5000, "count": flows}],
    }
    return from_dict(scenario, settings)


def delivered(result: Result) -> float:
    return float(sum(measured(flow["throughput_bps"]) for flow in result["flows"]))


def unaccounted_for(result: Result) -> int:
    """The packets that were lost for no known cause."""
    return abs(result["packets"]["imbalance"]) + result["packets"]["dropped"]["network"]


def _holds(rate: float, result: Result) -> bool:
    """Within 2% at the receiver, with a real queue, and with business really getting ahead."""
    trading = result["scenario"]["router"]["discipline"] == "trade"
    business, economy = (flow["delay_rounds"]["mean"] or 0 for flow in result["flows"])
    trades = not trading or (result["trades"] > 0 and business < economy)
    return (
        abs(delivered(result) / rate - 1) <= 0.02
        and measured(result["link"]["mean_queue"]) >= 50
        and trades
    )


def top_rate(guess: float, seconds: float, settings: dict[str, Any]) -> tuple[float, Result | None]:
    """The highest rate that held, to within 3%, and its trial."""
    low, high, best, rate = 0.0, 0.0, None, guess
    while rate >= 1e6 and not (low and high and high < 1.03 * low) and low < MAX_RATE:
        result = emulate(loaded(rate, seconds, settings=settings))
        if _holds(rate, result):
            low, best = rate, result
        else:
            high = rate
        # A failed trial's throughput is a good hint of where the limit lies.
        downward = max(min(delivered(result), rate / 1.1), rate / 2)
        rate = (
            (low * high) ** 0.5 if low and high else min(1.25 * low, MAX_RATE) if low else downward
        )
    return low, best


def tops(record: Measurements, scale: float) -> float:
    """Returns trading's top rate, in Mbit/s."""

    def top(name: str, guess: float, settings: dict[str, Any]) -> tuple[float, Result | None]:
        rate, result = top_rate(1e6 * (record.median(name) or guess), scale, settings)
        return record.add("top", name, "Mbit/s", rate / 1e6), result

    fifo, _ = top("top rate, FIFO", 2000, {"router.discipline": "fifo"})
    trading, result = top(TOP, fifo or 100, {})
    if fifo:
        record.add("top", "trading's cost, of FIFO's top rate", "%", 100 * (1 - trading / fifo))
    if result:
        elapsed = result["measured_s"] + result["warmup_s"]
        for daemon in result["daemons"]:
            name, load = daemon["name"].partition(" ")[0], 100 * daemon["cpu_s"] / elapsed
            record.add("top", f"{name} at the top rate", "% of a core", load)
        memory = result["daemons"][0]["peak_memory_mb"]
        record.add("top", "router's memory at the top rate", "MB", memory)
    return trading


def variants(record: Measurements, scale: float) -> None:
    library = {"router.intake": "netfilterqueue"}
    for name, guess, settings in (
        ("netfilterqueue intake", 700, library),
        ("netfilterqueue intake and Scapy parser", 40, library | {"router.parser": "scapy"}),
    ):
        name = f"top rate, {name}"
        rate, _ = top_rate(1e6 * (record.median(name) or guess), scale, settings)
        record.add("variants", name, "Mbit/s", rate / 1e6)
    name = "top rate, 100-byte packets"
    rate, _ = top_rate(8e5 * (record.median(name) or 170), scale, {"link.packet_size": 100})
    record.add("variants", name, "thousand a second", rate / 8e5)


def _router_cost(result: Result) -> float:
    return float(result["daemons"][0]["cpu_s"] / result["packets"]["sent"] * 1e6)


def costs(record: Measurements, scale: float) -> None:
    """The router's processor time for each packet, at a rate that it can hold."""
    for name, flows, settings in (
        ("FIFO", 10, {"router.discipline": "fifo"}),
        ("q = 100, b = 1, 10 flows", 10, {}),
        ("q = 1000", 10, {"router.capacity": 1000}),
        ("b = 10", 10, {"router.trading_periods": 10}),
        ("1000 flows", 1000, {}),
    ):
        result = emulate(loaded(500e6, 2 * scale, flows=flows, settings=settings))
        record.add("costs", f"router at 500 Mbit/s, {name}", "µs a packet", _router_cost(result))


def hosts(record: Measurements, scale: float) -> None:
    times = {"duration": f"{0.5 + 2 * scale:.3f}s", "warmup": "0.5s"}
    full = emulate(load(SHIPPED / "paper.toml", times | {"link.rate": "500mbit"}))
    record.add("hosts", "100 window flows on a 500 Mbit/s link", "Mbit/s", delivered(full) / 1e6)
    fast = emulate(load(SHIPPED / "paper.toml", times | {"link.rate": "100mbit"}))
    for flow, paper in zip(fast["flows"], (14.5, 144.7), strict=True):
        error = measured(flow["delay_rounds"]["mean"]) / paper - 1
        name = f"{flow['name']} delay at 100 Mbit/s, against the paper's"
        record.add("hosts", name, "%", 100 * error)
