"""From a link's tables to its rate, delay and loss in the core's units."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pe_lab.scenario import trace, units
from pe_lab.scenario.fields import Misplaced
from pe_lab.scenario.link_tables import Wire
from pe_lab.scenario.schema import Scenario
from pe_lab.scenario.units import time_ns
from pe_router.link.capacity import capacity_of
from pe_router.link.settings import LinkSettings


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
    settings = replace(
        _capacity(scenario, _with_capacity(tables), round_ns),
        delay=time_ns(nearest(tables, "delay"), round_ns),
        jitter=time_ns(nearest(tables, "jitter"), round_ns),
        loss=nearest(tables, "loss") or 0.0,
    )
    if settings.jitter > settings.delay:
        raise Misplaced(("jitter",), "jitter swings either side of the delay, so cannot exceed it")
    return settings


def wire_back(scenario: Scenario, table: Wire, there: LinkSettings, round_ns: int) -> LinkSettings:
    """A chain's way back has only its delay from the way there."""
    return wire(scenario, [table, Wire(delay=f"{there.delay}ns")], round_ns)


def _with_capacity(tables: Sequence[Wire]) -> Wire:
    return next((t for t in tables if t.rate or t.trace is not None or t.schedule), tables[-1])


def _capacity(scenario: Scenario, table: Wire, round_ns: int | None) -> LinkSettings:
    """Until the round is known, a schedule is left out: its times may be in rounds."""
    if table.trace is not None:
        if table.trace not in scenario.traces:
            raise Misplaced(("trace",), "the trace was not loaded: use pe_lab.load or pe_lab.vary")
        return LinkSettings(trace=trace.unpack(scenario.traces[table.trace]))
    if table.schedule and not table.rate:
        raise Misplaced(("schedule",), "a schedule needs a rate to start from")
    rate = units.parse_rate(table.rate) if table.rate else math.inf
    if round_ns is None:
        return LinkSettings(rate)
    changes = [
        (time_ns(change.at, round_ns), units.parse_rate(change.rate))
        for change in table.schedule or []
    ]
    starts = [0, *(start for start, _ in changes)]
    if starts != sorted(set(starts)):
        raise Misplaced(("schedule",), "each change must come after the one before, and after 0")
    if changes and changes[-1][1] == 0:
        raise Misplaced(("schedule",), "the outage never ends: add a later rate")
    return LinkSettings(rate, changes)
