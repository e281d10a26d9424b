"""What the charts share: a flow looks the same in every chart and every run."""

from collections.abc import Collection
from typing import Any

from pe_lab.report import style
from pe_lab.report.tables import Runs
from pe_lab.results.figures.rows import named_flows


def flow_looks(runs: Runs) -> dict[str, dict[str, Any]]:
    """Each flow's colour and dashes. Lines are solid until the colours run out."""
    names = dict.fromkeys(name for run in runs.values() for name in named_flows(run))
    looks = {}
    for number, name in enumerate(names):
        turn, colour = divmod(number, len(style.COLOURS))
        dashes = style.DASHES[turn % len(style.DASHES)]
        looks[name] = {"color": style.COLOURS[colour], "linestyle": dashes}
    return looks


def run_titles(shown: Collection[str], runs: Runs) -> list[str]:
    """The panels' titles. A lone run gets none."""
    return list(shown) if len(runs) > 1 else [""]


def have_one_round(runs: Runs) -> bool:
    """Whether the runs' rounds are of one length, so that figures in rounds can be compared."""
    return len({run["round_s"] for run in runs.values()}) == 1
