"""Stretches of a trace or a log in which probably nothing was being measured."""

import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from statistics import median_low

from pe_lab.scenario.plan import Plan

_LEAST_PAUSE, _USUAL_STEPS = 10 * 10**9, 10
"""A pause in a log is at least so long, and over so many of its usual steps."""
_LONGEST_OUTAGE_MS = 60_000
_CURE = "If that was a pause between measurements, cut the log there. If not, add rows within it."


def recording_cautions(plan: Plan) -> Iterator[str]:
    """Each file is looked at once, however many links have it."""
    for name, link in {each.keys["trace"]: each.wire for each in plan.links}.items():
        if link.trace:
            yield from _of_trace(os.path.basename(name), link.trace)
        elif link.rate_lap and (pause := _pause([(0, link.rate), *link.schedule])):
            start, length, rate = pause
            yield (
                f"{_between_rows(name, start, length)} The link keeps {rate / 1e6:g} Mbit/s for "
                "all that time, which also counts in its mean rate, and so in a buffer that is "
                f"given as a time or in BDPs. {_CURE}"
            )
    for name, link in {each.keys["delay_trace"]: each.wire for each in plan.links}.items():
        if link.delay_lap and (pause := _pause(link.delay_steps)) and pause[0] < plan.duration:
            start, length, delay = pause
            yield (
                f"{_between_rows(name, start, length)} The link keeps a delay of "
                f"{delay / 1e6:g} ms for all that time. {_CURE}"
            )


def _pause(steps: Iterable[tuple[int, float]]) -> tuple[int, int, float] | None:
    """The start, the length and the value of a log's longest step, if that stands out."""
    spans = [(start, end - start, value) for (start, value), (end, _) in pairwise(steps)]
    if not spans:
        return None
    longest = max(spans, key=lambda span: span[1])
    usual = median_low(length for _, length, _ in spans)
    return longest if longest[1] >= _LEAST_PAUSE and longest[1] > _USUAL_STEPS * usual else None


def _between_rows(name: str, start: int, length: int) -> str:
    return f"{os.path.basename(name)} has no row for {length / 1e9:g} s, from {start / 1e9:g} s on."


def _of_trace(name: str, times: Sequence[int]) -> Iterator[str]:
    gaps = ((later - earlier, earlier) for earlier, later in pairwise(times))
    longest, start = max(gaps, default=(0, 0))
    if times[0] > 1000 and times[0] > 10 * longest:
        yield (
            f"A trace's first chance to deliver comes at {times[0] / 1e3:g} s, and the link is "
            "dead until then, on every lap. Its times count from the start of the run: subtract "
            "the first from them all."
        )
    elif longest > _LONGEST_OUTAGE_MS:
        yield (
            f"{name} has no chance to deliver for {longest / 1e3:g} s, from {start / 1e3:g} s on. "
            "The link is dead for all that time, which also lowers its mean rate. If that was a "
            "pause between measurements, cut the trace there."
        )
