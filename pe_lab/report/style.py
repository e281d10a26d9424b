"""The look of every plot, and its rendering."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
KINDS = "png", "pdf"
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
    "svg.hashsalt": "pe",
}


@contextmanager
def styled() -> Iterator[None]:
    """Figures must be both drawn and rendered inside this."""
    with matplotlib.rc_context(_STYLE):
        yield


def panels(
    rows: int = 1, columns: int = 1, width: float = 3.4, **options: Any
) -> tuple[Figure, Any]:
    """A figure, and a flat array of its axes."""
    figure = Figure((max(width * columns, 5), 2.5 * rows + 0.5), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).flatten()


def plain_log(axis: Any, which: str = "xy") -> None:
    """Logarithmic scales whose ticks need no mathematical text."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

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
    shown = dict(list(lines.items())[:24])
    if shown:
        columns = min(
            len(shown), max(int(figure.get_figwidth() * 11 / (max(map(len, shown)) + 7)), 1)
        )
        figure.legend(shown.values(), shown.keys(), loc="outside lower center", ncols=columns)


def render(figure: Figure, kind: str) -> bytes:
    import warnings

    data = io.BytesIO()
    dates = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of missing glyphs
        figure.savefig(data, format=kind, dpi=130, metadata=dates.get(kind))
    return data.getvalue()


def file_names(stems: Iterable[str]) -> list[str]:
    return [f"{stem}.{kind}" for stem in stems for kind in KINDS]


def as_files(figure: Figure, stem: str) -> dict[str, bytes]:
    return {f"{stem}.{kind}": render(figure, kind) for kind in KINDS}
