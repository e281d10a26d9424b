"""A sweep's summary as plots: lines along a scale, and points for categories."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from pe_lab.report import style
from pe_lab.results.figures.column_units import every_figure, figure_of
from pe_lab.results.figures.figure import Column
from pe_lab.results.figures.rows import Row, flow_columns
from pe_lab.scenario.faults import suggest
from pe_lab.studies.sweep.scales import Scale, scale_of
from pe_router.errors import BadInput

USUAL = {
    "delay": "delay_ms_mean",
    "throughput": "throughput_bps",
    "completion": "completion_ms_mean",
    "money": "money",
    "wealth": "total_wealth_rate",
}
"""The plots that are made unless others are chosen, by the stems of their files."""
_MOST_PANELS = 12
_WIDE = 30
"""Values that differ by this factor get a logarithmic scale."""

Series = dict[str, dict[object, Row]]
"""The lines of one panel by name, each with its rows by their value along the axis."""


@dataclass(frozen=True)
class PlotChoice:
    """What to plot, and against which of the varied keys."""

    figures: Sequence[str] = ()
    x: str | None = None

    def columns(self, summary: Sequence[Row] = ()) -> dict[str, Column]:
        """The figure that each plot shows, by the stem of its file."""
        found, usual = {}, USUAL
        rounds = [row["round_ms"] for row in summary if row["round_ms"]]
        if rounds and not math.isclose(min(rounds), max(rounds), rel_tol=1e-6):
            # A faster link has a shorter round, so its wealth a round falls as its wealth grows.
            usual = USUAL | {"wealth": "total_wealth_per_s"}
        for name in self.figures or USUAL:
            if not (column := figure_of(usual.get(name, name))):
                hint = suggest(name, [*USUAL, *every_figure()])
                raise BadInput(f'there is no figure "{name}" to plot; {hint}')
            found[name] = column
        return found

    def along(self, keys: list[str]) -> str:
        """The key along the axis. If none is varied, the flows are set side by side."""
        if self.x is not None and self.x not in keys:
            hint = f"; {suggest(self.x, keys)}" if keys else ""
            raise BadInput(f'the sweep does not vary "{self.x}", so it cannot be the axis{hint}')
        return self.x or next(iter(keys), "flow")


def draw(summary: list[Row], keys: list[str], choice: PlotChoice) -> dict[str, Figure]:
    """A figure that was never measured has no plot. Nor has one that is always 0, unless chosen."""
    figures, x = {}, choice.along(keys)
    for stem, column in choice.columns(summary).items():
        means = [mean for row in summary if (mean := row.get(column.name)) is not None]
        if any(means) or (means and choice.figures):
            with style.styled():
                figures[stem] = _plot(summary, keys, x, column)
    return figures


def _panels(summary: list[Row], keys: list[str], x: str, column: Column) -> dict[str, Series]:
    """Each setting of the other keys is a line, in a panel for each flow.

    With no other key, the flows are the lines of a single panel.
    """
    others = [key for key in keys if key != x]
    of_a_flow = column in flow_columns()
    # A key goes by its last word, unless another has the same.
    short = len({key.rpartition(".")[2] for key in others}) == len(others)
    words = {key: key.rpartition(".")[2] if short else key for key in others}
    panels: dict[str, Series] = {}
    for row in summary:
        flow = row["flow"] if of_a_flow and x != "flow" else ""
        setting = ", ".join(f"{word} = {row[key]}" for key, word in words.items())
        panel, line = (flow, setting) if others else ("", flow)
        place = "all flows" if x == "flow" and not of_a_flow else row[x]
        panels.setdefault(panel, {}).setdefault(line, {})[place] = row

    def is_measured(rows: dict[object, Row]) -> bool:
        return any(row.get(column.name) is not None for row in rows.values())

    measured = {
        panel: {line: rows for line, rows in series.items() if is_measured(rows)}
        for panel, series in panels.items()
    }
    return {panel: series for panel, series in measured.items() if series}


def _plot(summary: list[Row], keys: list[str], x: str, column: Column) -> Figure:
    panels = _panels(summary, keys, x, column)
    lines = list(dict.fromkeys(name for series in panels.values() for name in series))
    if x == "flow":
        flows = panels[""][""]
        values, scale = [name for name in flows if flows[name].get(column.name) is not None], None
    else:
        values = list(dict.fromkeys(row[x] for row in summary))
        scale = scale_of(x, values)
    shown = list(panels)[:_MOST_PANELS]
    height = 2.3 if scale else 0.5 + len(values) * (0.17 + 0.07 * min(len(lines), 8))
    figure, axes = style.stacked(shown, min(height, 30), sharex=True)
    if len(panels) > len(shown):
        figure.suptitle(f"the first {len(shown)} of {len(panels)} flows", fontsize="medium")
    for axis, panel in zip(axes, shown, strict=True):
        for name, rows in panels[panel].items():
            number = lines.index(name)
            if scale:
                bars = _line(axis, scale, rows, column, number)
            else:
                shift = 0.7 * ((number + 0.5) / len(lines) - 0.5)
                known = {at: row for at, row in rows.items() if row.get(column.name) is not None}
                places = [values.index(value) + shift for value in known]
                means, halves = _means_and_halves(list(known.values()), column)
                bars = axis.errorbar(means, places, xerr=halves, **style.point_look(number))
            bars.lines[0].set_gid(name or None)
    unsigned = all((row.get(column.name) or 0) >= 0 for row in summary)
    for alike in [[axis] for axis in axes] if scale else [axes]:
        style.from_zero(alike, "y" if scale else "x", always=unsigned)
    if scale:
        _label_scale(figure, axes, x, scale, column)
    else:
        _label_categories(figure, axes, x, values, column)
    style.legend(figure, axes)
    return figure


def _means_and_halves(rows: Sequence[Row], column: Column) -> tuple[list[float], list[float]]:
    """In the unit shown. What is unknown is NaN, which leaves a gap in a line."""

    def shown(key: str) -> list[float]:
        return [math.nan if row.get(key) is None else row[key] * column.scale for row in rows]

    means, highs = shown(column.name), shown(f"{column.name}_high")
    return means, [abs(high - mean) for mean, high in zip(means, highs, strict=True)]


def _line(axis: Any, scale: Scale, rows: dict[object, Row], column: Column, number: int) -> Any:
    """It joins the values with which this series was run, whatever the others' are."""
    in_order = sorted(rows, key=lambda value: scale.places[value])
    means, halves = _means_and_halves([rows[value] for value in in_order], column)
    look = style.point_look(number) | style.line_look(number)
    return axis.errorbar([scale.places[value] for value in in_order], means, halves, **look)


def _label_scale(figure: Figure, axes: list[Any], x: str, scale: Scale, column: Column) -> None:
    places = scale.places.values()
    if 0 < min(places) * _WIDE <= max(places):
        axes[-1].set_xlim(min(places) / 1.2, max(places) * 1.2)
        style.plain_log(axes[-1], "x")
    else:
        style.plain_numbers(axes[-1].xaxis, whole=all(place % 1 == 0 for place in places))
    axes[-1].set_xlabel(style.shorten(x, 44) + (f" ({scale.unit})" if scale.unit else ""))
    for axis in axes:
        style.plain_numbers(axis.yaxis)
    style.label_side(figure, axes, column.axis_label)


def _label_categories(
    figure: Figure, axes: list[Any], x: str, values: list[object], column: Column
) -> None:
    for axis in axes:
        style.name_rows(axis, list(map(str, values)))
    style.plain_numbers(axes[-1].xaxis, most=4)
    axes[-1].set_xlabel(column.axis_label)
    style.label_side(figure, axes, style.shorten(x, 24))
