"""The cost of the core, with no real packets."""

import time
from typing import Any

from pe_lab.engines.api import simulate
from pe_lab.results.figures.model import measured
from pe_lab.scenario.load import SHIPPED, load
from pe_lab.tools.bench import plain_python
from pe_lab.tools.bench.record import Measurements
from pe_router.errors import Failure
from pe_router.queues.registry import BUILT_IN


def _seconds(rounds: int, settings: dict[str, Any]) -> tuple[float, float]:
    """A whole run's processor time, set-up included, and its wealth rate."""
    times = {"duration": f"{rounds} rounds", "warmup": "0s"}
    scenario = load(SHIPPED / "paper.toml", times | settings)
    start = time.process_time()
    wealth = measured(simulate(scenario)["wealth_rate"])
    return time.process_time() - start, wealth


def _queue(q: int, **router: object) -> dict[str, Any]:
    """The paper's case stretched to q packets, in two flows."""
    flows = {"flow.*.count": 1, "flow.business.window": q // 20, "flow.economy.window": q - q // 20}
    values = {"flow.business.max_value": 10 * q, "flow.economy.max_value": 5 * q}
    queue = {"router.capacity": q, "flow.*.deadline": f"{4 * q} rounds"}
    return flows | values | queue | {f"router.{key}": value for key, value in router.items()}


def measure(record: Measurements, scale: float) -> None:
    rounds = round(20_000 * scale)
    start = time.process_time()
    expected = plain_python.wealth_rate(rounds)
    plain = record.add(
        "core", "plain Python", "µs a round", (time.process_time() - start) / rounds * 1e6
    )
    seconds, wealth = _seconds(30 * rounds, {})
    if abs(wealth / expected - 1) > 0.03:
        raise Failure("the plain loop and the simulator disagree, so their speeds do not compare")
    ours = record.add("core", "simulator", "µs a round", seconds / (30 * rounds) * 1e6)
    record.add("core", "simulator's speed over plain Python's", "×", plain / ours)

    def period(name: str, q: int, b: int = 1, **router: object) -> None:
        length = max(round(3e7 * scale / (q * b)), 3 * q)
        extra = _seconds(length, _queue(q, trading_periods=b, **router))[0]
        extra -= _seconds(length, _queue(q, trading_periods=0))[0]
        record.add("core", f"trading period, {name}", "ns a packet", extra / (length * b * q) * 1e9)

    for q in (100, 1000, 10_000):
        period(f"q = {q}", q)
    for b in (10, 100):
        period(f"q = 100, b = {b}", 100, b)
    period("q = 100, pipelined", 100, pairing="pipelined")
    _disciplines(record, scale)


def _disciplines(record: Measurements, scale: float) -> None:
    """Time each discipline on `mixed`, which fills the queue, between two runs of FIFO."""

    def cost(discipline: str) -> float:
        settings = {"duration": f"{100 * scale:f}s", "warmup": "0s"}
        scenario = load(SHIPPED / "mixed.toml", settings | {"router.discipline": discipline})
        start = time.process_time()
        packets = simulate(scenario)["packets"]["sent"]
        nanoseconds = (time.process_time() - start) / packets * 1e9
        return record.add("core", f"simulating {discipline}", "ns a packet", nanoseconds)

    before = cost("fifo")
    for name in (name for name in BUILT_IN if name != "fifo"):
        own, after = cost(name), cost("fifo")
        record.add("core", f"{name}'s time over FIFO's", "×", 2 * own / (before + after))
        before = after
