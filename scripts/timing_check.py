"""Checks that no simulated figure hangs on exact timing. Run it with .venv/bin/python.

Each delay of a scenario is made 0.1% shorter, and then 0.1% longer. Over ten seeds, no flow's mean
delay, throughput, loss or completion time may move by more than 15% or its 95% interval.

A move is the difference of two means, and its interval comes from both. One that is past only the
first mean's interval is shown too, though chance alone puts one in seven there.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from statistics import fmean
from typing import Any, NamedTuple

import pe_lab
from pe_lab.results.figures.model import FlowResult
from pe_lab.scenario.load import shipped
from pe_lab.scenario.plan import make_plan
from pe_lab.scenario.schema import Scenario
from pe_lab.scenario.units import time_ns
from pe_lab.studies.intervals import interval
from pe_lab.studies.repeats import seeded, simulate_all

CHANGE, ALLOWED = 0.001, 0.15
FIFO = {"discipline": "fifo"}
DROP_TAIL = {"duration": "60s", "warmup": "10s", "link": {"delay": "20ms"}, "router": FIFO}
RENO = {"name": "reno", "kind": "aimd", "count": 4}
WEB = {"name": "web", "kind": "aimd", "bytes": 30000, "load": "3mbit", "stop": "56s"}
STREAMS = [{"name": "slow", "rate": "4.8mbit"}, {"name": "fast", "rate": "8mbit"}]
CASES = {
    "two-round-trips": DROP_TAIL
    | {"flow": [RENO, RENO | {"name": "far", "from": "left2"}]}
    | {"host": [{"name": "right2", "delay": "5.25ms"}]},
    "web-and-bulk": DROP_TAIL | {"flow": [RENO | {"count": 2}, WEB]},
    "flood": DROP_TAIL | {"flow": [RENO, {"name": "flood", "rate": "15mbit"}]},
    "even-streams": {"duration": "10s", "warmup": "3s", "router": FIFO, "flow": STREAMS},
}
"""Drop-tail queues whose figures, with no timing noise, the phase decides."""


class Move(NamedTuple):
    what: str
    before: float
    after: float
    errors: tuple[float, float]
    """Half of each one's interval."""

    def part(self) -> float:
        larger = self.before or self.after
        return abs(self.after - self.before) / larger if larger else 0.0

    def is_past(self, error: float) -> bool:
        return self.part() > ALLOWED and abs(self.after - self.before) > error

    def is_too_far(self) -> bool:
        return self.is_past(math.hypot(*self.errors))

    def __str__(self) -> str:
        return (
            f"{self.what}: {self.before:.4g} ± {self.errors[0]:.2g} to "
            f"{self.after:.4g} ± {self.errors[1]:.2g} ({self.part():.1%})"
        )


def scenario_of(name: str, settings: dict[str, Any]) -> Scenario:
    return pe_lab.from_dict(CASES[name], settings) if name in CASES else pe_lab.load(name, settings)


def with_buffers_fixed(scenario: Scenario) -> Scenario:
    """One of so many BDPs would grow with the delay, which is more than a change of timing."""
    links = make_plan(scenario).links
    tables = {"router": ("forward", scenario.router), "reverse": ("reverse", scenario.reverse)}
    sizes = {
        f"{key}.capacity": next(f"{n.settings.queue.byte_limit}B" for n in links if n.role == role)
        for key, (role, table) in tables.items()
        if table and "bdp" in str(table.capacity)
    }
    return pe_lab.vary(scenario, sizes)


def changes(scenario: Scenario) -> Iterator[dict[str, Any]]:
    """A log's delay is lengthened at a host. With no delay at all, even flows' gaps are changed."""
    plan = make_plan(scenario)
    tables: dict[str, Any] = {"link": scenario.link}
    for kind in ("hop", "edge", "host"):
        tables |= {f"{kind}.{n}": each for n, each in enumerate(getattr(scenario, kind), 1)}
    amounts: dict[str, tuple[float, str]] = {
        f"{place}.delay": (delay, "ns")
        for place, table in tables.items()
        if (delay := time_ns(table.delay, plan.round))
    }
    if plan.links[0].settings.delay_steps:
        extra = round(CHANGE * plan.links[0].settings.delay)
        yield {"host": [{"name": plan.ends[0][0], "delay": f"{extra}ns"}]}
    elif not amounts:
        even = [flow for flow in plan.flows if flow.traits.open_loop and not flow.poisson]
        amounts = {f"flow.{flow.name}.rate": (flow.rate, "bit") for flow in even}
    for key, (amount, unit) in amounts.items():
        for factor in (1 - CHANGE, 1 + CHANGE):
            yield {key: f"{round(amount * factor)}{unit}"}


def _figures(flow: FlowResult) -> dict[str, float | None]:
    return {
        "delay, ms": flow["delay_ms"]["mean"],
        "Mbit/s": (flow["throughput_bps"] or 0) / 1e6,
        "loss, %": 100 * flow["dropped"] / flow["sent"] if flow["sent"] else None,
        "completion, ms": flow["completion_ms"]["mean"] if "completion_ms" in flow else None,
    }


def samples(scenario: Scenario, seeds: int) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for result in simulate_all(seeded(scenario, seeds)):
        for flow in result["flows"]:
            for figure, value in _figures(flow).items():
                if value is not None:
                    found.setdefault(f"{flow['name']} {figure}", []).append(value)
    return found


def _error(values: list[float]) -> float:
    high = interval(values)["high"]
    return high - fmean(values) if high else 0.0


def moves(scenario: Scenario, seeds: int) -> Iterator[Move]:
    scenario = with_buffers_fixed(scenario)
    settings = list(changes(scenario))
    before = samples(scenario, seeds) if settings else {}
    for setting in settings:
        after = samples(pe_lab.vary(scenario, setting), seeds)
        ((key, value),) = setting.items()
        for figure, values in before.items():
            moved = after.get(figure, [0])
            errors = _error(values), _error(moved)
            yield Move(f"{key}={value}, {figure}", fmean(values), fmean(moved), errors)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="of shipped scenarios or cases; by default, all")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--exact", action="store_true", help="turn the timing noise off")
    asked = parser.parse_args()
    failed = 0
    for name in asked.names or [*shipped(), *CASES]:
        scenario = scenario_of(name, {"flow.*.timing_noise": False} if asked.exact else {})
        if not all(flow.logic for flow in scenario.flow):
            print(f"{name}: cannot be simulated")
        elif found := list(moves(scenario, asked.seeds)):
            print(f"{name}: the largest move is {max(found, key=Move.part)}", flush=True)
            for move in found:
                failed += move.is_too_far()
                if move.is_past(move.errors[0]):
                    verdict = "TOO FAR" if move.is_too_far() else "past the first interval"
                    print(f"    {verdict}: {move}")
        else:
            print(f"{name}: has no delay")
    print(f"{failed} figures moved too far")
    return 1 if failed else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except pe_lab.BadInput as error:
        sys.exit(str(error))
