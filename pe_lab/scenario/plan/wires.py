"""From a link's keys to its rate, delay and loss in the core's units."""

import math
from dataclasses import replace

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
from pe_router.link.impairments.delay import DelaySteps
from pe_router.link.impairments.jitter import JITTER
from pe_router.link.settings import MIN_RATE, LinkSettings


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
    least = min((delay for _, delay in settings.delay_steps), default=settings.delay)
    if JITTER.of(settings) > least:
        raise KeyFault(("jitter",), "jitter swings either side of the delay, so cannot exceed it")
    return settings


def _with_delay(
    link: LinkSettings, scenario: Scenario, keys: LinkKeys, round_ns: int
) -> LinkSettings:
    """Where the delay changes, its mean over the run stands for it in routes and round trips."""
    if keys["delay_trace"] is not None:
        log = logs.unpack(files.content(scenario.traces, "delay_trace", keys["delay_trace"]))
        steps, lap = [(start, round(delay)) for start, delay in log.steps], log.lap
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
    mean = DelaySteps(steps, lap).mean_until(time_ns(scenario.duration, round_ns))
    # Never 0, which would tell that the link needs no router.
    return replace(link, delay=max(round(mean), 1))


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
            return LinkSettings(trace=trace.unpack(packed))
        log = logs.unpack(packed)
        if log.mean() < MIN_RATE:
            raise KeyFault(("trace",), "a stored log is damaged")
        return LinkSettings(log.steps[0][1], log.steps[1:], rate_lap=log.lap)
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
