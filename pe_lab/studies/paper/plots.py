"""The paper's figures."""

from itertools import product

from matplotlib.figure import Figure

from pe_lab.report import style
from pe_lab.results.figures.rows import Row
from pe_lab.studies.paper import experiment_1, experiment_2

_NAMES = {"fifo": "FIFO", "wf2q": "WF²Q"}
_LOOKS = ("#999999", "#000000", *style.COLOURS[:3])
_BOUNDS = {"upper_bound": "--", "sum": "-", "lower_bound": ":", "simulated": "o"}
_STEMS = "delay-bounds", "experiment-1-delay", "experiment-1-share", "experiment-2"
FILES = style.file_names(_STEMS)


def draw_all(lemmas: list[Row], first: list[Row], second: list[Row]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    with style.styled():
        figures = (
            _bounds(lemmas),
            _grid(first, "business_delay", "business delay (rounds)"),
            _grid(first, "fair_share_multiple", "multiple of fair share"),
            _batches(second),
        )
        for stem, figure in zip(_STEMS, figures, strict=True):
            files |= style.as_files(figure, stem)
    return files


def _bounds(rows: list[Row]) -> Figure:
    periods = sorted({row["b"] for row in rows})
    figure, axes = style.panels(1, len(periods), sharey=True)
    for axis, b in zip(axes, periods, strict=True):
        own = [row for row in rows if row["b"] == b]
        for key, look in _BOUNDS.items():
            label = key.replace("_", " ")
            axis.plot([row["q"] for row in own], [row[key] for row in own], look, gid=label)
        axis.set(title=f"b = {b}", xlabel="queue size q")
    for axis in axes:
        style.plain_log(axis)
    axes[0].set_ylabel("mean delay (rounds)")
    style.legend(figure, axes)
    return figure


def _grid(rows: list[Row], key: str, label: str) -> Figure:
    figure, axes = style.panels(2, 4, width=2.6, sharex=True, sharey=True)
    cases = product(experiment_1.WINDOWS, experiment_1.COSTS)
    for axis, (n_b, c_b) in zip(axes, cases, strict=True):
        case = [row for row in rows if (row["n_b"], row["c_b"]) == (n_b, c_b)]
        for (name, b), colour in zip(experiment_1.SCHEDULERS, _LOOKS, strict=True):
            own = [row for row in case if (row["discipline"], row["b"]) == (name, b)]
            axis.plot(
                [row["q"] for row in own],
                [row[key] for row in own],
                "o-" if b else "--",
                color=colour,
                zorder=2 if b else 3,
                gid=_NAMES.get(name, f"trading, b = {b}"),
            )
        axis.set(title=f"n_b = {n_b}, c_b = {c_b}", xlabel="queue size q", ylabel=label)
        axis.label_outer()
    for axis in axes:
        style.plain_log(axis)
    style.legend(figure, axes)
    return figure


def _batches(rows: list[Row]) -> Figure:
    figure, axes = style.panels(2, 1, width=10, sharex=True)
    for axis, deadline in zip(axes, experiment_2.DEADLINES, strict=True):
        for step, b in enumerate(experiment_2.PERIODS):
            own = [row for row in rows if (row["economy_deadline"], row["b"]) == (deadline, b)]
            places = [index + 0.2 * (step - 1) for index in range(len(own))]
            axis.plot(
                places, [row["random_pairing"] for row in own], "o", gid=f"random pairing, b = {b}"
            )
        ends = [row["unscheduled"] for row in own], [row["optimum"] for row in own]
        span = axis.vlines(range(len(own)), *ends, color="#d0d0d0", linewidth=12, zorder=1)
        span.set_gid("from no scheduling to the optimum")
        names = [f"E{row['economy']}B{row['business']}" for row in own]
        axis.set_xticks(range(len(own)), names, rotation=90)
        axis.set(title=f"economy deadline {deadline}", ylabel="total value")
    style.legend(figure, axes)
    return figure
