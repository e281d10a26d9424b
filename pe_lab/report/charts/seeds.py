"""The chart of `--seeds`: each flow's means, with their 95% intervals."""

from typing import Any

from matplotlib.figure import Figure

from pe_lab.report import style
from pe_lab.report.charts.looks import have_one_round
from pe_lab.report.tables import Runs

_MOST_FLOWS = 24
_FIGURES = {
    "delay_ms": ("mean delay (ms)", 1),
    "throughput_bps": ("throughput (Mbit/s)", 1e-6),
    "completion_ms": ("mean completion time (ms)", 1),
}


def _by_name(runs: Runs, key: str) -> dict[str, dict[str, Any]]:
    """Each run's intervals of one figure, by flow."""
    known: dict[str, dict[str, Any]] = {}
    for name, run in runs.items():
        flows: list[Any] = run["repeats"]["flows"][:_MOST_FLOWS] if "repeats" in run else []
        known[name] = {flow["name"]: flow[key] for flow in flows if key in flow}
    return known


def intervals(runs: Runs) -> Figure | None:
    panels = {label: (_by_name(runs, key), scale) for key, (label, scale) in _FIGURES.items()}
    wealth = {
        name: {"all flows": run["repeats"]["wealth_rate"]} if "repeats" in run else {}
        for name, run in runs.items()
    }
    if have_one_round(runs):
        panels["wealth rate (units a round)"] = wealth, 1
    rows = {
        label: list(dict.fromkeys(name for flows in by_run.values() for name in flows))
        for label, (by_run, _) in panels.items()
        if any(interval["mean"] for flows in by_run.values() for interval in flows.values())
    }
    if not rows:
        return None
    heights = [len(names) * (0.14 + 0.08 * len(runs)) for names in rows.values()]
    figure, axes = style.stacked([""] * len(rows), height_ratios=heights)
    figure.set_figheight(sum(heights) + 0.6 * len(rows))
    for axis, (label, names) in zip(axes, rows.items(), strict=True):
        by_run, scale = panels[label]
        for number, (run, flows) in enumerate(by_run.items()):
            shift = 0.7 * ((number + 0.5) / len(runs) - 0.5)
            for name, interval in flows.items():
                if (mean := interval["mean"]) is not None:
                    half = None if interval["high"] is None else (interval["high"] - mean) * scale
                    place, look = names.index(name) + shift, style.point_look(number)
                    bars = axis.errorbar(mean * scale, place, xerr=half, **look)
                    bars.lines[0].set_gid(run if len(runs) > 1 else None)
        style.name_rows(axis, names)
        style.from_zero([axis], "x", always=True)
        style.plain_numbers(axis.xaxis)
        axis.set_xlabel(label)
    style.legend(figure, axes)
    return figure
