"""A figure's one definition, from which tables, CSV columns and the JSON Schema are derived.

A figure is a key of one of the TypedDicts in `model`, annotated with a `Figure`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated, Any, get_args, get_origin, get_type_hints

SPREAD = ("mean", "sd", "p50", "p99", "max")
# How people read each stored unit: its name, what to multiply by, and the decimals to print.
_SHOWN = {
    "bit/s": ("Mbit/s", 1e-6, 2),
    "part": ("%", 100, 1),
    "ms": ("ms", 1, 2),
    "packets": ("packets", 1, 0),
    "money": ("units", 1, 0),
    "a round": ("units a round", 1, 1),
    "a second": ("units a second", 1, 0),
    "transfers": ("transfers", 1, 0),
    "times": ("times", 1, 2),
    "count": ("", 1, 0),
    "index": ("", 1, 3),
}


@dataclass(frozen=True)
class Figure:
    label: str
    unit: str
    meaning: str
    headline: bool | tuple[str, ...] = False
    """Whether the terminal and the report show it. Of a spread, which parts they show."""
    column: str = ""
    """Its name in CSV, if that is not its key."""
    decimals: int | None = None
    """How many decimals to print, if not as many as its unit has."""

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return {
            **handler(schema),
            "title": self.label,
            "description": self.meaning,
            "unit": self.unit,
        }


@dataclass(frozen=True)
class Column:
    """One number: a figure, or one part of a figure that is a spread."""

    name: str
    path: tuple[str, ...]
    figure: Figure

    def of(self, figures: Mapping[str, Any]) -> float | None:
        """This column's value, or None if this kind of flow or an earlier release lacks it."""
        value = figures.get(self.path[0])
        return value[self.path[1]] if value is not None and self.path[1:] else value

    @property
    def shown_unit(self) -> str:
        return self._shown()[0]

    @property
    def scale(self) -> float:
        """The factor from the stored unit to the one shown."""
        return self._shown()[1]

    @property
    def heading(self) -> str:
        return ", ".join(filter(None, (self.figure.label, self.shown_unit)))

    @property
    def axis_label(self) -> str:
        mean = "mean " if self.path[1:] == ("mean",) else ""
        return f"{mean}{self.figure.label} ({self.shown_unit or self.figure.unit})"

    @property
    def decimals(self) -> int:
        return self._shown()[2] if self.figure.decimals is None else self.figure.decimals

    def text(self, figures: Mapping[str, Any]) -> str:
        value = self.of(figures)
        if value is None:
            return "–"
        if self.figure.unit == "bit/s" and 0 < value < 10_000:  # which must not look like nothing
            return f"{value * self.scale:.{1 - math.floor(math.log10(value * self.scale))}f}"
        return f"{value * self.scale:,.{self.decimals}f}"

    def _shown(self) -> tuple[str, float, int]:
        return _SHOWN.get(self.figure.unit, (self.figure.unit, 1, 1))


@cache
def columns(table: type) -> tuple[Column, ...]:
    """The figures of one of the result's TypedDicts, in the order of its keys."""
    found: list[Column] = []
    for key, hint in get_type_hints(table, include_extras=True).items():
        while get_origin(hint) not in (Annotated, None) and len(get_args(hint)) == 1:
            (hint,) = get_args(hint)  # what is inside NotRequired
        if get_origin(hint) is not Annotated or not isinstance(hint.__metadata__[0], Figure):
            continue
        kind, figure = get_args(hint)
        if tuple(getattr(kind, "__annotations__", ())) == SPREAD:
            found += [_part(key, part, figure) for part in SPREAD]
        else:
            found.append(Column(figure.column or key, (key,), figure))
    return tuple(found)


def _part(key: str, part: str, figure: Figure) -> Column:
    label = figure.label if part == "mean" else f"{part} {figure.label}"
    headline = isinstance(figure.headline, tuple) and part in figure.headline
    return Column(f"{key}_{part}", (key, part), replace(figure, label=label, headline=headline))


def headlines(table: type, rows: list[Any]) -> list[Column]:
    """The columns of a summary: the headline figures that any of these rows has."""
    return [
        column
        for column in columns(table)
        if column.figure.headline and any(column.path[0] in row for row in rows)
    ]
