"""The report's figures. Each takes the runs by name, and gives None if it has nothing to show."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from pe_lab.report import style
from pe_lab.results.model import Result

Runs = dict[str, Result]
_ACROSS = 3
_MOST_PAYMENTS = 12


def _colours(runs: Runs) -> dict[str, str]:
    """A flow keeps its colour in every figure and every run."""
    names = dict.fromkeys(flow["name"] for run in runs.values() for flow in run["flows"])
    return {name: style.COLOURS[n % len(style.COLOURS)] for n, name in enumerate(names)}


def _side_by_side(runs: Runs, **options: Any) -> tuple[Figure, list[tuple[Any, Result]]]:
    columns = min(len(runs), _ACROSS)
    width = 3.6 if columns > 1 else 7
    figure, axes = style.panels(-(-len(runs) // columns), columns, width, **options)
    for axis in axes[len(runs) :]:
        axis.remove()
    for axis, name in zip(axes, runs, strict=False):
        axis.set_title(name)
    return figure, list(zip(axes, runs.values(), strict=False))


def times(run: Result) -> Any:
    return (np.arange(len(run["link"]["queue_series"])) + 0.5) * run["bin_s"]


def _shown(run: Result, values: Sequence[float | None]) -> Any:
    """A series, blank after the point where an incomplete run stopped."""
    reached = times(run) <= run["warmup_s"] + run["measured_s"]
    return np.where(reached | run["complete"], np.array(values, dtype=float), np.nan)


def _over_time(
    runs: Runs,
    key: Literal["throughput_bps", "money", "price"],
    label: str,
    shape: Callable[[Any], Any],
) -> Figure:
    figure, panels = _side_by_side(runs, sharey=True)
    colours = _colours(runs)
    for axis, run in panels:
        for flow in run["flows"]:
            if flow["series"]:
                values = shape(_shown(run, flow["series"][key]))
                look = {"color": colours[flow["name"]], "marker": ".", "markersize": 1.5}
                axis.plot(times(run), values, gid=flow["name"], linewidth=1, **look)
        axis.axvspan(0, run["warmup_s"], color="#f0f0f0", zorder=0)
        axis.set(xlabel="time (s)", xlim=(0, None))
        axis.ticklabel_format(axis="y", style="plain", useOffset=False)
    panels[0][0].set_ylabel(label)
    if key != "money":
        panels[0][0].set_ylim(bottom=0)
    style.legend(figure, figure.axes)
    return figure


def delay_cdf(runs: Runs) -> Figure:
    figure, panels = _side_by_side(runs, sharex=True, sharey=True)
    colours = _colours(runs)
    for axis, run in panels:
        for flow in run["flows"]:
            if delays := flow["delay_percentiles_ms"]:
                axis.plot(
                    delays, np.linspace(0, 1, 101), color=colours[flow["name"]], gid=flow["name"]
                )
        axis.set(xlabel="delay (ms)")
    panels[0][0].set(ylabel="share of packets", xlim=(0, None))
    style.legend(figure, figure.axes)
    return figure


def throughput(runs: Runs) -> Figure:
    return _over_time(runs, "throughput_bps", "throughput (Mbit/s)", lambda bits: bits / 1e6)


def queue(runs: Runs) -> Figure:
    figure, panels = _side_by_side(runs, sharey=True)
    for axis, run in panels:
        for number, link in enumerate([run["link"], *run["hops"]], 1):
            label = f"router {number}" if run["hops"] else None
            shade = str(0.6 * (number - 1) / (len(run["hops"]) + 1))
            axis.plot(
                times(run), _shown(run, link["queue_series"]), color=shade, linewidth=1, gid=label
            )
        axis.axvspan(0, run["warmup_s"], color="#f0f0f0", zorder=0)
        axis.set(xlabel="time (s)", xlim=(0, None))
    first = panels[0][0]
    first.set(ylabel="queue (packets)", ylim=(0, 1.05 * max(first.get_ylim()[1], 1)))
    style.legend(figure, figure.axes)
    return figure


def wealth(runs: Runs) -> Figure:
    figure = Figure((7, 1.3 + 0.35 * len(runs)), layout="constrained")
    axis, colours = figure.subplots(), _colours(runs)
    for row, run in enumerate(runs.values()):
        start = 0.0
        for flow in run["flows"]:
            rate = flow["wealth_rate"] or 0
            axis.barh(row, rate, left=start, color=colours[flow["name"]], gid=flow["name"])
            start += rate
        axis.annotate(f" {start:,.1f}", (start, row), va="center")
    axis.set_yticks(range(len(runs)), list(runs))
    axis.invert_yaxis()
    axis.set_xlim(0, 1.12 * max(1, *(run["wealth_rate"] or 0 for run in runs.values())))
    axis.set_xlabel("wealth rate (value delivered a round)")
    style.legend(figure, [axis])
    return figure


def _trading(runs: Runs) -> Runs:
    return {name: run for name, run in runs.items() if run["trades"]}


def _payments(run: Result) -> Iterator[tuple[float, str, str]]:
    names = [flow["name"] for flow in run["flows"]]
    for buyer, row in zip(names, run["payments"], strict=True):
        yield from ((paid, buyer, seller) for seller, paid in zip(names, row, strict=True) if paid)


def payments(runs: Runs) -> Figure | None:
    paying = {name: run for name, run in runs.items() if any(_payments(run))}
    if not paying:
        return None
    figure, panels = _side_by_side(paying)
    for axis, run in panels:
        largest = sorted(_payments(run))[-_MOST_PAYMENTS:]
        colours = [_colours(runs)[buyer] for _, buyer, _ in largest]
        axis.barh(
            range(len(largest)), [paid / run["measured_s"] for paid, _, _ in largest], color=colours
        )
        axis.set_yticks(range(len(largest)), [f"{a[:20]} → {b[:20]}" for _, a, b in largest])
        axis.set_xlabel("money paid a second")
    return figure


def money(runs: Runs) -> Figure | None:
    moving = {
        name: run for name, run in runs.items() if any(flow["money"] for flow in run["flows"])
    }
    return _over_time(moving, "money", "net money so far", np.cumsum) if moving else None


def prices(runs: Runs) -> Figure | None:
    trading = _trading(runs)
    return _over_time(trading, "price", "mean last price", np.asarray) if trading else None


def places(runs: Runs) -> Figure | None:
    recorded = {name: run for name, run in _trading(runs).items() if run["film"]["places"]}
    if not recorded:
        return None
    figure, panels = _side_by_side(recorded)
    figure.set_figheight(1.25 * figure.get_figheight())
    colours = _colours(runs)
    for axis, run in panels:
        frames, names = run["film"]["places"], [flow["name"] for flow in run["flows"]]
        grid = np.full((max(map(len, frames)), len(frames)), np.nan)
        for column, frame in enumerate(frames):
            grid[: len(frame), column] = frame
        # The flow that holds the most places is drawn pale, so that the others stand out.
        commonest = np.bincount(grid[~np.isnan(grid)].astype(int)).argmax()
        shades = [colours[name] + "48" * int(n == commonest) for n, name in enumerate(names)]
        edges = np.arange(len(frames) + 1) - 0.5, np.arange(len(grid) + 1) + 0.5
        scale = {
            "vmin": -0.5,
            "vmax": len(names) + 0.5,
            "cmap": ListedColormap([*shades, "#cccccc"]),
        }
        axis.pcolormesh(*edges, grid, rasterized=True, **scale)
        for name, shade in zip(names, shades, strict=True):
            axis.plot([], [], "s", color=shade, markersize=7, gid=name)
        swaps = [s for s in run["film"]["swaps"] if grid[s[1] - 1, s[0]] != grid[s[2] - 1, s[0]]]
        for column, front, back in swaps:
            ends = [column, column + 1], [back, front - 1]
            axis.plot(*ends, color="#222222", linewidth=0.5, gid="a trade between flows")
        axis.set(xlabel="round", ylabel="place in the queue", xlim=(-0.5, len(frames) - 0.5))
        axis.set_ylim(0.5, len(grid) + 0.5)
        axis.grid(False)
    style.legend(figure, figure.axes)
    return figure


CHARTS: dict[str, tuple[str, str, Callable[[Runs], Figure | None]]] = {
    "delay": ("Delay", "Queueing, service and propagation, for each delivered packet.", delay_cdf),
    "wealth": ("Wealth", "The value that each flow delivered, by its true value function.", wealth),
    "places": (
        "Places in the queue",
        "The first measured rounds. Packets drift down to be served; a line is a buyer's jump.",
        places,
    ),
    "throughput": ("Throughput", "IP bits delivered. The warm-up is shaded.", throughput),
    "queue": ("Queue length", "With the packet in service.", queue),
    "payments": ("Who pays whom", "From buyer to seller, in the measured period.", payments),
    "money": ("Money", "What delivered packets brought home, less what they set out with.", money),
    "prices": ("Prices", "What delivered packets paid or earned in their last trade.", prices),
}
