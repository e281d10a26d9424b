"""Charts of how packets' delays, and transfers' completion times, are distributed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pe_lab.report import style
from pe_lab.report.charts.looks import flow_looks
from pe_lab.report.tables import Runs
from pe_lab.results.figures.model import Transfers
from pe_lab.results.figures.rows import named_flows

Curves = dict[tuple[str, str], tuple[Any, Any]]
"""The x and y of a line, by its run and flow."""
_MOST_PANELS = 8
_WIDE = 50
"""Values that differ by this factor get a logarithmic scale."""


def _overlaid(runs: Runs, curves: Curves, **options: Any) -> tuple[Figure, list[Any], list[Any]]:
    """The figure, its panels and its lines.

    The flows of a lone run share a panel. Several runs share one for each flow.
    """
    if len(runs) == 1:
        figure, axes = style.stacked([""])
        looks = flow_looks(runs)
        lines = [
            axes[0].plot(*curve, gid=flow, **looks[flow], **options)[0]
            for (_, flow), curve in curves.items()
        ]
        return figure, axes, lines
    flows = list(dict.fromkeys(flow for _, flow in curves))
    figure, axes = style.stacked(flows[:_MOST_PANELS], sharex=True, sharey=True)
    if len(flows) > _MOST_PANELS:
        figure.suptitle(f"the first {_MOST_PANELS} of {len(flows)} flows", fontsize="medium")
    panels, lines = dict(zip(flows, axes, strict=False)), []
    for (run, flow), curve in curves.items():
        look = style.line_look(list(runs).index(run))
        lines += panels[flow].plot(*curve, gid=run, **look, **options) if flow in panels else [None]
    return figure, axes, lines


def _fit_scale(axes: list[Any], values: list[float]) -> None:
    if 0 < min(values) * _WIDE < max(values):
        for axis in axes:
            axis.set_xlim(min(values) / 1.2, max(values) * 1.2)
            style.plain_log(axis, "x")
    else:
        style.from_zero(axes, "x")
        style.plain_numbers(axes[0].xaxis)


def _cdf(runs: Runs, curves: Curves, quantity: str, counted: str) -> Figure | None:
    if not curves:
        return None
    figure, axes, _ = _overlaid(runs, curves)
    _fit_scale(axes, [value for values, _ in curves.values() for value in values])
    axes[-1].set(xlabel=quantity, ylim=(0, 103))
    style.label_side(figure, axes, f"{counted} at or below (%)")
    style.legend(figure, axes)
    return figure


def delay_cdf(runs: Runs) -> Figure | None:
    curves: Curves = {
        (run, name): (delays, np.arange(101))
        for run, result in runs.items()
        for name, flow in named_flows(result).items()
        if (delays := flow["delay_percentiles_ms"])
    }
    return _cdf(runs, curves, "delay (ms)", "packets")


def _transfers(runs: Runs) -> Iterator[tuple[tuple[str, str], Transfers]]:
    for run, result in runs.items():
        for flow in result["flows"]:
            if "transfers" in flow and flow["transfers"]["finished"]:
                yield (run, flow["name"]), flow["transfers"]


def completion_cdf(runs: Runs) -> Figure | None:
    curves: Curves = {
        key: (
            each["completion_percentiles_ms"],
            np.arange(101) * each["finished"] / each["started"],
        )
        for key, each in _transfers(runs)
    }
    return _cdf(runs, curves, "completion time (ms)", "transfers")


def slowdown_by_size(runs: Runs) -> Figure | None:
    ranges = {
        key: [sizes for sizes in transfers["by_size"] if sizes["slowdown"]["mean"] is not None]
        for key, transfers in _transfers(runs)
    }
    if sum(map(len, ranges.values())) < 2:
        return None
    curves: Curves = {
        key: (
            np.array([sizes["mean_bytes"] / 1e3 for sizes in own]),
            np.array([sizes["slowdown"]["mean"] for sizes in own]),
        )
        for key, own in ranges.items()
    }
    figure, axes, lines = _overlaid(runs, curves, marker="o")
    for line, (x, y), own in zip(lines, curves.values(), ranges.values(), strict=True):
        partial = np.array([sizes["unfinished"] > 0 for sizes in own], dtype=bool)
        if line:
            line.axes.plot(x[partial], y[partial], "o", color=line.get_color(), mfc="white")
    _fit_scale(axes, [size for sizes, _ in curves.values() for size in sizes])
    style.from_zero(axes, "y")
    axes[-1].set_xlabel("size of the transfer (kB)")
    style.label_side(figure, axes, "mean slowdown (times)")
    style.legend(figure, axes)
    return figure


def throughput_against_delay(runs: Runs) -> Figure | None:
    """A point for each flow and run: the colour gives the flow, and the marker the run."""
    points = [
        (number, name, mean, flow["delay_ms"]["p99"] or mean, flow["throughput_bps"] / 1e6)
        for number, result in enumerate(runs.values())
        for name, flow in named_flows(result).items()
        if (mean := flow["delay_ms"]["mean"]) is not None and flow["throughput_bps"] is not None
    ]
    if len(points) < 2:
        return None
    figure, axes = style.stacked([""])
    axis, looks = axes[0], flow_looks(runs)
    marks = [style.MARKERS[number % len(style.MARKERS)] for number in range(len(runs))]
    for number, name, mean, p99, rate in points:
        look = {"color": looks[name]["color"], "clip_on": False}
        axis.plot([mean, p99], [rate, rate], linewidth=1, gid=name, **look)
        axis.plot(mean, rate, marks[number], markersize=6, mfc="none", mew=1.3, **look)
    if len(runs) > 1:
        for run, mark in zip(runs, marks, strict=True):
            axis.plot([], [], mark, color="#333333", markersize=6, mfc="none", gid=run)
    _fit_scale(axes, [delay for _, _, mean, p99, _ in points for delay in (mean, p99)])
    style.from_zero(axes, "y")
    style.plain_numbers(axis.yaxis)
    axis.set(xlabel="delay (ms)", ylabel="throughput (Mbit/s)")
    style.legend(figure, axes)
    return figure
