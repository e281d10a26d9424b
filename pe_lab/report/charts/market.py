"""Charts of the economy: wealth, payments, and the trades in the queue."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from pe_lab.report import style
from pe_lab.report.charts.looks import flow_looks, have_one_round, run_titles
from pe_lab.report.tables import Runs
from pe_lab.results.figures.model import Result
from pe_lab.results.figures.rows import named_flows

_MOST_PAYMENTS = 12
_OTHER_PACKETS = "#cccccc"


def wealth(runs: Runs) -> Figure | None:
    if not any(run["wealth_rate"] for run in runs.values()):
        return None
    figure, (axis,) = style.stacked([""], height=0.4 + 0.3 * len(runs))
    looks, by_round = flow_looks(runs), have_one_round(runs)
    for row, run in enumerate(runs.values()):
        start, scale = 0.0, 1 if by_round else 1 / run["round_s"]
        for name, flow in named_flows(run).items():
            if rate := (flow["wealth_rate"] or 0) * scale:
                axis.barh(row, rate, 0.7, left=start, color=looks[name]["color"], gid=name)
                start += rate
        total = "not measured" if run["wealth_rate"] is None else f"{start:,.1f}"
        axis.annotate(total, (start, row), (3, 0), textcoords="offset points", va="center")
    style.name_rows(axis, list(runs))
    style.plain_numbers(axis.xaxis, most=6 if by_round else 3)
    axis.set_xlim(0, 1.25 * axis.dataLim.x1)
    axis.set_xlabel(f"wealth rate (units a {'round' if by_round else 'second'})")
    style.legend(figure, [axis])
    return figure


def _payments(run: Result) -> Iterator[tuple[float, str, str]]:
    names = [flow["name"] for flow in run["flows"]]
    for buyer, row in zip(names, run["payments"], strict=True):
        yield from ((paid, buyer, seller) for seller, paid in zip(names, row, strict=True) if paid)


def payments(runs: Runs) -> Figure | None:
    largest = {
        name: sorted(_payments(run), reverse=True)[:_MOST_PAYMENTS]
        for name, run in runs.items()
        if run["measured_s"] and any(_payments(run))
    }
    if not largest:
        return None
    counts = list(map(len, largest.values()))
    figure, axes = style.stacked(run_titles(largest, runs), sharex=True, height_ratios=counts)
    figure.set_figheight(0.5 + 0.24 * sum(counts) + 0.35 * len(counts))
    looks = flow_looks(runs)
    for axis, (name, paid) in zip(axes, largest.items(), strict=True):
        for row, (amount, buyer, _) in enumerate(paid):
            axis.barh(row, amount / runs[name]["measured_s"], color=looks[buyer]["color"])
        pairs = [f"{style.shorten(one, 14)} → {style.shorten(other, 14)}" for _, one, other in paid]
        style.name_rows(axis, pairs)
    style.plain_numbers(axes[-1].xaxis, most=3)
    axes[-1].set_xlabel("paid (units a second)")
    return figure


def places(runs: Runs) -> Figure | None:
    recorded = {
        name: run for name, run in runs.items() if run["trades"] and any(run["film"]["places"])
    }
    if not recorded:
        return None
    figure, axes = style.stacked(run_titles(recorded, runs), height=2.8)
    looks = flow_looks(runs)
    for axis, run in zip(axes, recorded.values(), strict=True):
        _queue_by_round(axis, run, {f["name"]: looks[f["name"]]["color"] for f in run["flows"]})
    by_arrival = any(run["scenario"]["router"]["discipline"] == "market" for run in runs.values())
    axes[-1].set_xlabel("time (rounds; arrivals under market)" if by_arrival else "time (rounds)")
    style.label_side(figure, axes, "place in the queue")
    style.legend(figure, axes)
    return figure


def _moves(swaps: list[list[int]]) -> list[list[int]]:
    """A buyer that passes one neighbour after another makes one move."""
    moves: list[list[int]] = []
    for column, front, back in swaps:
        if moves and moves[-1][:2] == [column, back] and front == back - 1:
            moves[-1][1] = front
        else:
            moves.append([column, front, back])
    return moves


def _queue_by_round(axis: Any, run: Result, colours: dict[str, str]) -> None:
    frames = run["film"]["places"]
    empty = len(colours) + 1
    grid = np.full((max(map(len, frames)), len(frames)), empty)
    for column, frame in enumerate(frames):
        grid[: len(frame), column] = frame
    shades = np.array([*map(to_rgb, colours.values()), to_rgb(_OTHER_PACKETS), to_rgb("white")])
    # The flow that holds the most places is drawn pale, so that the others stand out.
    held = np.bincount(grid.flatten(), minlength=empty)[:empty]
    shades[held.argmax()] = 0.72 + 0.28 * shades[held.argmax()]
    # One pixel a place, which is never resampled: that would drop or double some of them.
    edges = -0.5, len(frames) - 0.5, 0.5, len(grid) + 0.5
    axis.imshow(shades[grid], extent=edges, origin="lower", aspect="auto", interpolation="none")
    for name, shade, count in zip([*colours, "other packets"], shades, held, strict=False):
        if count:
            axis.plot([], [], "s", color=shade, markersize=7, gid=name)
    across, down = [], []
    for column, front, back in _moves(run["film"]["swaps"]):
        if grid[front - 1, column] != grid[back - 1, column]:
            across += [column, column + 1, np.nan]
            down += [back, front - 1, np.nan]
    if across:
        axis.plot(across, down, color="#222222", linewidth=0.4, gid="a trade between flows")
    axis.set(xlim=edges[:2], ylim=edges[2:])
    axis.locator_params(integer=True)
    axis.grid(False)
