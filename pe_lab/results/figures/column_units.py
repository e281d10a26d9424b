"""The unit of every column of numbers in our CSV files."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache

from pe_lab.results.figures.figure import Column, Figure, columns
from pe_lab.results.figures.model import FlowOnLink, LinkResult, Result
from pe_lab.results.figures.rows import Row, flow_columns

_ROUND = Figure("round", "ms", "The time in which the first link serves one full packet")
_WEALTH = Figure("total wealth rate", "a second", "The value that all flows delivered")
_DERIVED = Column("round_ms", (), _ROUND), Column("total_wealth_per_s", (), _WEALTH)
_IN_A_FLOWS_ROW = {"total_wealth_rate": "total wealth rate", "utilisation": "capacity used"}
"""Labels that would be unclear beside a flow's figures."""
_IN_FULL = {
    "a round": "money a round",
    "a second": "money a second",
    "part": "part of 1",
}
# Of the columns that are no figure of a flow, a link or a run.
_BY_NAME = {
    "queue": "packets",
    "price": "money",
    "paid": "money",
    "percentile": "%",
    "started": "transfers",
    "finished": "transfers",
    "unfinished": "transfers",
    "seeds": "runs",
    "delay_seeds": "runs",
}
_BY_ENDING = {"s": "s", "ms": "ms", "bps": "bit/s", "bytes": "bytes", "packets": "packets"}


@cache
def of_whole_run() -> dict[str, Column]:
    """The columns that are the same for all flows of a run."""
    shared = [*columns(Result), *columns(LinkResult), *_DERIVED]
    return {
        each.name: replace(each, figure=replace(each.figure, label=_IN_A_FLOWS_ROW[each.name]))
        if each.name in _IN_A_FLOWS_ROW
        else each
        for each in shared
    }


def every_figure() -> dict[str, Column]:
    return {column.name: column for column in flow_columns()} | of_whole_run()


def figure_of(name: str) -> Column | None:
    """The figure in a column of `flow_rows`. A link's column may end in its number or name."""
    for stem in (column.name for column in columns(LinkResult)):
        if found := re.fullmatch(rf"{stem}(?:_(\d+)|@([^_]+))?", name):
            link = f"link {found[1]}" if found[1] else found[2] or "first link"
            column = of_whole_run()[stem]
            figure = replace(column.figure, label=f"{column.figure.label}, {link}")
            return Column(name, column.path, figure)
    return every_figure().get(name)


def unit_rows(tables: Mapping[str, list[Row]]) -> Iterator[Row]:
    """`tables` are by the stems of their files."""
    on_links = {column.name: column for column in columns(FlowOnLink)}
    for table, rows in tables.items():
        for name in dict.fromkeys(key for row in rows for key in row):
            stem = re.sub("_(low|high)$", "", name)
            column = (on_links.get(stem) if table == "links" else None) or figure_of(stem)
            if column:
                unit = _IN_FULL.get(column.figure.unit, column.figure.unit)
            else:
                unit = _BY_NAME.get(name) or _BY_ENDING.get(name.rpartition("_")[2], "")
            if unit and "." not in name:  # a varied key's values have their units in them
                yield {"file": f"{table}.csv", "column": name, "unit": unit}
