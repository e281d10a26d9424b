"""The warnings of many runs, as a list that is short enough to read and leaves none out."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

_NUMBER_OUTSIDE_QUOTES = re.compile(r'("[^"]*")|\d[\d,.]*')
_MOST_NAMED = 8


def merge(runs: Mapping[str, Sequence[str]]) -> list[str]:
    """Warnings that differ only in their numbers are given once, with the runs that gave them."""
    kinds: dict[str, dict[str, str]] = defaultdict(dict)
    for run, warnings in runs.items():
        for warning in warnings:
            kind = _NUMBER_OUTSIDE_QUOTES.sub(lambda found: found[1] or "", warning)
            while run in kinds[kind]:  # one run's warnings about two links are two warnings
                kind += "+"
            kinds[kind][run] = warning
    return [_one(found, len(runs)) for found in kinds.values()]


def _one(found: dict[str, str], runs: int) -> str:
    (first, warning), *_ = found.items()
    same = len(set(found.values())) == 1
    if same and len(found) == runs:
        return warning
    names = ", ".join(list(found)[:_MOST_NAMED])
    if len(found) > _MOST_NAMED:
        names += f" and {len(found) - _MOST_NAMED} more"
    if len(found) == runs:
        names = f"all {runs} runs"
    return f"{warning} (In {names}{'' if same else f'; the numbers are those of {first}'}.)"
