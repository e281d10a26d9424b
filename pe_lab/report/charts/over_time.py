"""Charts with time along the axis, and a panel for each run."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pe_lab.report import style
from pe_lab.report.charts.looks import flow_looks, run_titles
from pe_lab.report.charts.smoothing import Values, smoothed
from pe_lab.report.tables import Runs
from pe_lab.results.figures.model import Result
from pe_lab.results.figures.rows import named_flows, named_links
from pe_lab.results.figures.series import times
from pe_lab.scenario.schema.flow_tables import KINDS

Lines = dict[str, Values]
"""One run's lines, by name."""
_MOST_LINKS = len(style.COLOURS)


def _shown(run: Result, values: Sequence[float | None]) -> Values:
    """A series, blank after the point where an incomplete run stopped."""
    reached = times(run) <= run["warmup_s"] + run["measured_s"]
    return np.where(reached | run["complete"], np.array(values, dtype=float), np.nan)


def _series(run: Result, key: str) -> Lines:
    """A line for each flow that has this series."""
    every: dict[str, Any] = {name: flow["series"] or {} for name, flow in named_flows(run).items()}
    return {name: _shown(run, series[key]) for name, series in every.items() if key in series}


def _has_content(lines: Lines) -> bool:
    return any(np.nan_to_num(values).any() for values in lines.values())


def _chart(
    runs: Runs,
    lines_of: Callable[[Result], Lines],
    label: str,
    looks: dict[str, dict[str, Any]] | None = None,
    background: Callable[[Any, Result], None] = lambda axis, run: None,
) -> Figure | None:
    shown = {name: lines for name, run in runs.items() if _has_content(lines := lines_of(run))}
    if not shown:
        return None
    figure, axes = style.stacked(run_titles(shown, runs), sharex=True, sharey=True)
    looks = looks or flow_looks(runs)
    for axis, (title, lines) in zip(axes, shown.items(), strict=True):
        run = runs[title]
        for name, values in lines.items():
            if not np.isnan(values).all():
                dots = {"marker": ".", "markersize": 3, "markevery": _alone(values)}
                axis.plot(times(run), values, linewidth=1.1, **dots, **{"gid": name} | looks[name])
        background(axis, run)
        if run["warmup_s"]:
            hatching = {"facecolor": "none", "edgecolor": "#e0e0e0", "hatch": "///", "lw": 0}
            axis.axvspan(0, run["warmup_s"], zorder=0.9, **hatching)
        style.plain_numbers(axis.yaxis)
    end = max(times(runs[name])[-1] + runs[name]["bin_s"] / 2 for name in shown)
    axes[-1].set(xlabel="time (s)", xlim=(0, end))
    style.from_zero(axes, "y")
    style.label_side(figure, axes, label)
    style.legend(figure, axes)
    return figure


def _alone(values: Values) -> list[int]:
    """The points that have no neighbour, which a line would not show."""
    known = np.pad(~np.isnan(values), 1)
    return [int(place) for place in np.flatnonzero(known[1:-1] & ~known[:-2] & ~known[2:])]


def _throughputs(run: Result) -> Lines:
    lines = _series(run, "throughput_bps")
    flows: dict[str, Any] = named_flows(run)
    # Where the capacity varies, smoothing would draw a flow above it after each fall.
    steady = not any(link["capacity_series"] for link in run["links"])
    for name, values in lines.items():
        flow = flows[name]
        if flow["delivered"] and flow["throughput_bps"]:
            packet_bits = flow["throughput_bps"] * run["measured_s"] / flow["delivered"]
            measured = flow["rtt_ms"]["mean"] if "rtt_ms" in flow else None
            round_trip = (measured or flow.get("base_rtt_ms") or 0) / 1e3
            kind = KINDS.get(flow.get("kind"))  # replies have none
            in_bursts = steady and not (kind and kind.traits.open_loop)
            lines[name] = smoothed(
                values, packet_bits / run["bin_s"], round_trip / run["bin_s"] if in_bursts else 0
            )
    return {name: values / 1e6 for name, values in lines.items()}


def _capacity(axis: Any, run: Result) -> None:
    """Draws the capacity of each link that carries data, if its rate varies."""
    every = {name: link["capacity_series"] for name, link in named_links(run).items()}
    varying = {name: series for name, series in every.items() if series}
    for number, (name, series) in enumerate(varying.items()):
        rates = _shown(run, series) / 1e6
        label = "capacity" if len(varying) == 1 else f"capacity of {name}"
        if number == 0:
            axis.fill_between(times(run), rates, color="#d8d8d8", lw=0, zorder=0.4, gid=label)
        else:
            dashes = style.DASHES[number % len(style.DASHES)]
            axis.plot(times(run), rates, color="#777777", lw=0.8, linestyle=dashes, gid=label)


def throughput(runs: Runs) -> Figure | None:
    return _chart(runs, _throughputs, "throughput (Mbit/s)", background=_capacity)


def delay(runs: Runs) -> Figure | None:
    return _chart(runs, lambda run: _series(run, "delay_ms"), "delay (ms)")


def window(runs: Runs) -> Figure | None:
    return _chart(runs, lambda run: _series(run, "window_packets"), "window (packets)")


def round_trip(runs: Runs) -> Figure | None:
    return _chart(runs, lambda run: _series(run, "rtt_ms"), "round trip (ms)")


def prices(runs: Runs) -> Figure | None:
    return _chart(runs, lambda run: _series(run, "price"), "mean last price (units)")


def _totals(run: Result, key: str) -> Lines:
    return {
        name: np.where(np.isnan(values), np.nan, np.nancumsum(values))
        for name, values in _series(run, key).items()
    }


def retransmits(runs: Runs) -> Figure | None:
    return _chart(runs, lambda run: _totals(run, "retransmits"), "retransmitted (packets)")


def money(runs: Runs) -> Figure | None:
    return _chart(runs, lambda run: _totals(run, "money"), "net money so far (units)")


def _longest_queues(results: Iterable[Result]) -> list[str]:
    links = [pair for run in results for pair in named_links(run).items()]
    links.sort(key=lambda pair: -sum(filter(None, pair[1]["queue_series"])))
    return sorted(list(dict.fromkeys(name for name, _ in links))[:_MOST_LINKS])


def queue(runs: Runs) -> Figure | None:
    longest = _longest_queues(runs.values())

    def queues(run: Result) -> Lines:
        links = named_links(run)
        return {name: _shown(run, links[name]["queue_series"]) for name in longest if name in links}

    looks: dict[str, dict[str, Any]] = {
        name: {"color": colour} for name, colour in zip(longest, style.COLOURS, strict=False)
    }
    if longest == ["link"]:  # a dumbbell's needs no legend
        looks["link"] = {"color": "#333333", "gid": None}
    return _chart(runs, queues, "queue (packets)", looks)
