"""The look of every plot, and its rendering."""

import io
import math
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
DASHES = "-", "--", "-.", ":"
MARKERS = "osD^vPX*"
KINDS = "png", "pdf"
WIDTH = 4.6
"""In inches. At this width the text can be read on a phone, and in one column of a paper."""
_MOST_IN_LEGEND = 24
_STYLE: Any = {
    "axes.prop_cycle": matplotlib.cycler(color=COLOURS),  # type: ignore[attr-defined]
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "grid.color": "#e6e6e6",
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "text.parse_math": False,  # a flow's name may hold a $
    "pdf.fonttype": 42,  # journals refuse Type 3
    "svg.fonttype": "none",  # text stays text, and the viewer finds a font for any script
    "svg.hashsalt": "pe",
}


@contextmanager
def styled() -> Iterator[None]:
    """Applies our style. Figures must be drawn inside it."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


@contextmanager
def _fonts_without_layout() -> Iterator[None]:
    """A PDF places each glyph itself, so its fonts need no tables for that.

    Cutting those tables down to the glyphs in use takes longer than drawing the plot. Matplotlib
    has no setting for it, so they join the tables that fontTools drops by default.
    """
    dropped = getattr(import_module("fontTools.subset").Options, "_drop_tables_default", [])
    usual = dropped[:]
    dropped += ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
    try:
        yield
    finally:
        dropped[:] = usual


class StyledFigure(Figure):
    """It keeps our style wherever it is saved, and a notebook shows it without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def panels(
    rows: int = 1, columns: int = 1, width: float = 3.4, **options: Any
) -> tuple[Figure, Any]:
    """A figure, and a flat array of its axes."""
    figure = StyledFigure((max(width * columns, 5), 2.5 * rows + 0.5), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).flatten()


def stacked(titles: Sequence[str], height: float = 2.3, **options: Any) -> tuple[Figure, list[Any]]:
    """A panel for each title, one below the other. `height` is that of a lone panel."""
    total = 0.5 + height * (1 if len(titles) == 1 else 0.75 * len(titles))
    figure = StyledFigure((WIDTH, total), layout="constrained")
    axes = list(figure.subplots(len(titles), squeeze=False, **options).flatten())
    for axis, title in zip(axes, titles, strict=True):
        axis.set_title(shorten(title, 50), loc="left")
    return figure, axes


def letters(text: str) -> int:
    """About how many Latin letters wide the text is."""
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def shorten(text: str, most: int) -> str:
    """Cuts the middle out of a long name, since names tend to differ at their ends."""
    if letters(text) <= most:
        return text
    kept = max(len(text) * most // letters(text) // 2 - 1, 1)
    return f"{text[:kept]}…{text[-kept:]}"


def line_look(number: int) -> dict[str, Any]:
    """A colour and dashes, which tell lines apart even if they overlap or are printed in grey."""
    dashes = DASHES[(number + number // len(COLOURS)) % len(DASHES)]
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": dashes}


def point_look(number: int) -> dict[str, Any]:
    """A colour and a marker, for points with error bars."""
    marker = MARKERS[(number + number // len(COLOURS)) % len(MARKERS)]
    colour = COLOURS[number % len(COLOURS)]
    return {"color": colour, "marker": marker, "linestyle": "none", "capsize": 2.5}


def plain_numbers(scale: Any, most: int = 6, whole: bool = False) -> None:
    """Few ticks, written out in full, with no common factor in a corner."""
    scale.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole))
    scale.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12) + 0:,.10g}"))


def from_zero(axes: Sequence[Any], which: str, always: bool = False) -> None:
    """Start these panels' scale at 0, and leave room at its end.

    A negative value prevents that, unless `always`: a wide interval may reach below what can be.
    """
    ranges = [getattr(axis.dataLim, f"interval{which}") for axis in axes]
    if always or min(low for low, _ in ranges) >= 0:
        end = 1.06 * max(0, *(high for _, high in ranges)) or 1
        for axis in axes:
            getattr(axis, f"set_{which}lim")(0, end)


def label_side(figure: Figure, axes: Sequence[Any], label: str) -> None:
    """Labels the y axis once for all panels, since a long label is taller than one panel."""
    if len(axes) == 1:
        axes[0].set_ylabel(label.replace(" (", "\n(") if len(label) > 28 else label)
    else:
        figure.supylabel(label, fontsize="medium")


def name_rows(axis: Any, names: Sequence[str]) -> None:
    """Puts the categories on the y axis, where their names cannot collide."""
    axis.set_yticks(range(len(names)), [shorten(name, 31) for name in names])
    axis.set_ylim(len(names) - 0.5, -0.5)
    axis.grid(False, axis="y")


def plain_log(axis: Any, which: str = "xy") -> None:
    """Logarithmic scales whose ticks need no mathematical text."""
    for name in which:
        getattr(axis, f"set_{name}scale")("log")
        scale = getattr(axis, f"{name}axis")
        low, high = getattr(axis, f"get_{name}lim")()
        scale.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        scale.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        scale.set_minor_formatter(NullFormatter())


def legend(figure: Figure, axes: Any) -> None:
    """One legend below all panels, with each label once, whatever it starts with."""
    lines = {
        line.get_gid(): line for axis in axes for line in axis.get_children() if line.get_gid()
    }
    for line in lines.values():
        line.set_gid(None)
    if not lines:
        return
    names = [shorten(name, 56) for name in lines][:_MOST_IN_LEGEND]
    fitting = int(figure.get_figwidth() * 13 / (max(map(letters, names)) + 7))
    columns = min(len(names), max(fitting, 1))
    hidden = len(lines) - len(names)
    figure.legend(
        list(lines.values())[: len(names)],
        names,
        loc="outside lower center",
        ncols=columns,
        columnspacing=1.2,
        title=f"{len(names)} of {len(lines)}" if hidden else None,
    )
    figure.set_figheight(figure.get_figheight() + 0.19 * math.ceil(len(names) / columns))


def render(figure: Figure, kind: str) -> bytes:
    data = io.BytesIO()
    dates = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
    with styled(), _fonts_without_layout() if kind == "pdf" else nullcontext():
        figure.savefig(data, format=kind, dpi=160, metadata=dates.get(kind))
    return data.getvalue()


def file_names(stems: Iterable[str]) -> list[str]:
    return [f"{stem}.{kind}" for stem in stems for kind in KINDS]


def as_files(figure: Figure, stem: str, kinds: Sequence[str] = KINDS) -> dict[str, bytes]:
    files, layout = {}, figure.get_layout_engine()
    for kind in kinds:
        files[f"{stem}.{kind}"] = render(figure, kind)
        figure.set_layout_engine(None)  # laying it out is slow, and once is enough
    if layout:
        figure.set_layout_engine(layout)
    return files
