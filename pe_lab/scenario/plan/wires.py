"""From a link's tables to its rate, delay and loss in the core's units."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pe_lab.scenario import units
from pe_lab.scenario.faults import KeyFault
from pe_lab.scenario.read import logs, trace
from pe_lab.scenario.schema import Scenario
from pe_lab.scenario.schema.link_tables import BurstyLoss, Wire
from pe_lab.scenario.units import time_ns
from pe_router.base.heap import NEVER
from pe_router.economy.terms import MAX_DELAY
from pe_router.errors import BadInput
from pe_router.link.capacity import capacity_of
from pe_router.link.impairments import longest_delay
from pe_router.link.impairments.delay import DelaySteps
from pe_router.link.settings import MIN_RATE, LinkSettings


def nearest(tables: Sequence[object], key: str) -> Any:
    """The key's value in the first of these tables that gives it, or None."""
    values = (getattr(table, key, None) for table in tables)
    return next((value for value in values if value is not None), None)


def round_time(scenario: Scenario) -> int:
    """What the first link takes to serve `packet_size` bytes, in nanoseconds."""
    tables = [*scenario.edge[:1], scenario.link]
    first = _capacity(scenario, _with_capacity(tables), None)
    return int(nearest(tables, "packet_size") * capacity_of(first).ns_per_byte + 0.5)


def wire(scenario: Scenario, tables: Sequence[Wire], round_ns: int) -> LinkSettings:
    """What the first table leaves out is as in the next."""
    loss = nearest(tables, "loss") or 0.0
    jitter = time_ns(nearest(tables, "jitter"), round_ns)
    settings = replace(
        _capacity(scenario, _with_capacity(tables), round_ns),
        parameters={"jitter": jitter, "reorder": bool(nearest(tables, "reorder"))},
        loss=loss.rate if isinstance(loss, BurstyLoss) else loss,
        loss_burst=(loss.burst or 0.0) if isinstance(loss, BurstyLoss) else 0.0,
    )
    table = next(t for t in tables if t.delay is not None or t.delay_trace is not None)
    settings = _with_delay(settings, scenario, table, round_ns)
    if jitter > min((delay for _, delay in settings.delay_steps), default=settings.delay):
        raise KeyFault(("jitter",), "jitter swings either side of the delay, so cannot exceed it")
    return settings


def wire_back(
    scenario: Scenario, table: Wire, there: Sequence[Wire], round_ns: int
) -> LinkSettings:
    """A chain's way back has only its delay from the tables of the way there."""
    delays = [
        Wire(delay=t.delay, delay_schedule=t.delay_schedule, delay_trace=t.delay_trace)
        for t in there
    ]
    return wire(scenario, [table, *delays], round_ns)


def stored_name(key: str, file: str) -> str:
    """Of a file's content among the scenario's `traces`. One file may give rates and delays."""
    return file if key == "trace" else f"{key}:{file}"


def _stored(scenario: Scenario, key: str, file: str) -> str:
    if stored_name(key, file) not in scenario.traces:
        raise KeyFault((key,), "the trace was not loaded: use pe_lab.load or pe_lab.vary")
    return scenario.traces[stored_name(key, file)]


def _with_delay(link: LinkSettings, scenario: Scenario, table: Wire, round_ns: int) -> LinkSettings:
    """Where the delay changes, its mean over the run stands for it in routes and round trips."""
    if table.delay_trace is not None:
        log = logs.unpack(_stored(scenario, "delay_trace", table.delay_trace))
        steps, lap = [(start, round(delay)) for start, delay in log.steps], log.lap
    elif table.delay_schedule:
        later = [(change.at, change.delay) for change in table.delay_schedule]
        spelt = [(None, table.delay), *later]
        steps, lap = [(time_ns(at, round_ns), time_ns(to, round_ns)) for at, to in spelt], 0
        _check_order("delay_schedule", [start for start, _ in steps])
    else:
        return replace(link, delay=time_ns(table.delay, round_ns))
    link = replace(link, delay_steps=steps, delay_lap=lap)
    if longest_delay(link) > MAX_DELAY:
        raise BadInput(f"a delay is past the limit of {MAX_DELAY / 1e9:.0f} s")
    mean = DelaySteps(steps, lap).mean_until(time_ns(scenario.duration, round_ns))
    # Never 0, which would tell that the link needs no router.
    return replace(link, delay=max(round(mean), 1))


def _check_order(key: str, starts: list[int]) -> None:
    if starts != sorted(set(starts)):
        raise KeyFault((key,), "each change must come after the one before, and after 0")
    if starts[-1] >= NEVER:
        raise KeyFault((key,), "a change comes too late for any run")


def _with_capacity(tables: Sequence[Wire]) -> Wire:
    return next((t for t in tables if t.rate or t.trace is not None or t.schedule), tables[-1])


def _capacity(scenario: Scenario, table: Wire, round_ns: int | None) -> LinkSettings:
    """Until the round is known, a schedule is left out: its times may be in rounds."""
    if table.trace is not None:
        packed = _stored(scenario, "trace", table.trace)
        if not packed.startswith(logs.PACKED):
            return LinkSettings(trace=trace.unpack(packed))
        log = logs.unpack(packed)
        if log.mean() < MIN_RATE:
            raise KeyFault(("trace",), "a stored log is damaged")
        return LinkSettings(log.steps[0][1], log.steps[1:], rate_lap=log.lap)
    if table.schedule and not table.rate:
        raise KeyFault(("schedule",), "a schedule needs a rate to start from")
    rate = units.parse_rate(table.rate) if table.rate else math.inf
    if round_ns is None:
        return LinkSettings(rate)
    changes = [
        (time_ns(change.at, round_ns), units.parse_rate(change.rate))
        for change in table.schedule or []
    ]
    _check_order("schedule", [0, *(start for start, _ in changes)])
    if changes and changes[-1][1] == 0:
        raise KeyFault(("schedule",), "the outage never ends: add a later rate")
    return LinkSettings(rate, changes)
