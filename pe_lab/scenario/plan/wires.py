"""From a link's keys to its rate, delay and loss in the core's units."""

import math
from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakValueDictionary

from pe_lab.scenario import units
from pe_lab.scenario.faults import KeyFault
from pe_lab.scenario.plan.inheritance import LinkKeys, usual_keys
from pe_lab.scenario.read import files, logs, trace
from pe_lab.scenario.schema import Scenario
from pe_lab.scenario.schema.link_tables import BurstyLoss
from pe_lab.scenario.units import time_ns
from pe_router.base.heap import NEVER
from pe_router.economy.terms import MAX_DELAY
from pe_router.errors import BadInput
from pe_router.link.capacity import capacity_of
from pe_router.link.impairments import PARAMETERS, longest_delay
from pe_router.link.impairments.delay import DelaySteps, delay_range
from pe_router.link.impairments.jitter import JITTER
from pe_router.link.settings import MIN_RATE, LinkSettings
from pe_router.link.shared import SharedSteps, SharedTimes, once_a_log

# What links are using, by its packed form. However many name one file, it is unpacked once.
_TRACES = WeakValueDictionary[str, SharedTimes]()
_RATE_LOGS = WeakValueDictionary[str, SharedSteps]()
_DELAY_LOGS = WeakValueDictionary[str, SharedSteps]()


def round_time(scenario: Scenario) -> int:
    """What the first link takes to serve `packet_size` bytes, in nanoseconds."""
    keys = usual_keys(scenario)
    if scenario.edge:
        keys = keys.overlay(("edge", 0), scenario.edge[0])
    return int(keys["packet_size"] * capacity_of(_capacity(scenario, keys, None)).ns_per_byte + 0.5)


def wire(scenario: Scenario, keys: LinkKeys, round_ns: int) -> LinkSettings:
    loss = keys["loss"] or 0.0
    settings = replace(
        _capacity(scenario, keys, round_ns),
        parameters=keys.in_core_units(PARAMETERS, round_ns),
        loss=loss.rate if isinstance(loss, BurstyLoss) else loss,
        loss_burst=(loss.burst or 0.0) if isinstance(loss, BurstyLoss) else 0.0,
    )
    settings = _with_delay(settings, scenario, keys, round_ns)
    least = delay_range(settings.delay_steps)[0] if settings.delay_steps else settings.delay
    if JITTER.of(settings) > least:
        raise KeyFault(("jitter",), "jitter swings either side of the delay, so cannot exceed it")
    return settings


def _with_delay(
    link: LinkSettings, scenario: Scenario, keys: LinkKeys, round_ns: int
) -> LinkSettings:
    """Where the delay changes, its mean over the run stands for it in routes and round trips."""
    steps: Sequence[tuple[int, int]]
    if keys["delay_trace"] is not None:
        log = _delay_log(files.content(scenario.traces, "delay_trace", keys["delay_trace"]))
        steps, lap = log, log.lap
    elif keys["delay_schedule"]:
        if keys["delay"] is None:
            raise KeyFault(("delay_schedule",), "a delay_schedule needs a delay to start from")
        spelt = [(None, keys["delay"]), *((step.at, step.delay) for step in keys["delay_schedule"])]
        steps, lap = [(time_ns(at, round_ns), time_ns(to, round_ns)) for at, to in spelt], 0
        _check_order("delay_schedule", [start for start, _ in steps])
    else:
        return replace(link, delay=time_ns(keys["delay"], round_ns))
    link = replace(link, delay_steps=steps, delay_lap=lap)
    if longest_delay(link) > MAX_DELAY:
        raise BadInput(f"a delay is past the limit of {MAX_DELAY / 1e9:.0f} s")
    mean = _mean_delay(steps, lap, time_ns(scenario.duration, round_ns))
    # Never 0, which would tell that the link needs no router.
    return replace(link, delay=max(round(mean), 1))


@once_a_log
def _mean_delay(steps: Sequence[tuple[int, int]], lap: int, end: int) -> float:
    return DelaySteps(steps, lap).mean_until(end)


def _check_order(key: str, starts: list[int]) -> None:
    if starts != sorted(set(starts)):
        raise KeyFault((key,), "each change must come after the one before, and after 0")
    if starts[-1] >= NEVER:
        raise KeyFault((key,), "a change comes too late for any run")


def _capacity(scenario: Scenario, keys: LinkKeys, round_ns: int | None) -> LinkSettings:
    """Until the round is known, a schedule is left out: its times may be in rounds."""
    if keys["trace"] is not None:
        packed = files.content(scenario.traces, "trace", keys["trace"])
        if not packed.startswith(logs.PACKED):
            return LinkSettings(trace=_trace(packed))
        log = _rate_log(packed)
        return LinkSettings(log.first, log, rate_lap=log.lap)
    if keys["schedule"] and not keys["rate"]:
        raise KeyFault(("schedule",), "a schedule needs a rate to start from")
    rate = units.parse_rate(keys["rate"]) if keys["rate"] else math.inf
    if round_ns is None:
        return LinkSettings(rate)
    changes = [
        (time_ns(change.at, round_ns), units.parse_rate(change.rate))
        for change in keys["schedule"] or []
    ]
    _check_order("schedule", [0, *(start for start, _ in changes)])
    if changes and changes[-1][1] == 0:
        raise KeyFault(("schedule",), "the outage never ends: add a later rate")
    return LinkSettings(rate, changes)


def _trace(packed: str) -> SharedTimes:
    if (times := _TRACES.get(packed)) is None:
        times = _TRACES[packed] = SharedTimes("I", trace.unpack(packed))
    return times


def _rate_log(packed: str) -> SharedSteps:
    if (changes := _RATE_LOGS.get(packed)) is None:
        log = logs.unpack(packed)
        if log.mean() < MIN_RATE:
            raise KeyFault(("trace",), "a stored log is damaged")
        changes = _RATE_LOGS[packed] = SharedSteps(log.steps[1:])
        changes.first, changes.lap = log.steps[0][1], log.lap
    return changes


def _delay_log(packed: str) -> SharedSteps:
    if (steps := _DELAY_LOGS.get(packed)) is None:
        log = logs.unpack(packed)
        steps = _DELAY_LOGS[packed] = SharedSteps((at, round(delay)) for at, delay in log.steps)
        steps.lap = log.lap
    return steps
