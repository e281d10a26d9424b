"""A GraphML file's edges: the form that a scenario keeps, and their merging with its own."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from pe_lab.scenario.faults import KeyFault
from pe_lab.scenario.read import graphml, overrides

Table = dict[str, Any]


class ImportedEdge(BaseModel, defer_build=True):
    between: tuple[str, str]
    rate: str | None = None
    delay: str | None = None
    back: dict[str, str] | None = None
    """The rate of the way back, if it is another."""


class ImportedGraph(BaseModel, defer_build=True):
    edges: list[ImportedEdge] = []
    notes: list[str] = []
    """What the user should know of how the file was read."""


def read_packed(path: Path) -> str:
    edges, notes = graphml.read_edges(path)
    graph = ImportedGraph.model_validate({"edges": edges, "notes": notes})
    return graph.model_dump_json(exclude_none=True)


def unpack(packed: str) -> ImportedGraph:
    try:
        return ImportedGraph.model_validate_json(packed)
    except ValueError:
        raise KeyFault(("graph",), "the stored graph is damaged") from None


def own_tables(
    graph: ImportedGraph, own: list[Table], settings: Iterable[Mapping[str, Any]]
) -> list[Table]:
    """What the user gave for each edge, with None for a key that was removed.

    The graph's edges come first. An own table between the same routers takes the place of one.
    """
    tables: list[Table] = [{"between": list(edge.between)} for edge in graph.edges]
    places = {frozenset(edge.between): index for index, edge in enumerate(graph.edges)}
    for table in deepcopy(own):
        if (index := places.pop(frozenset(table["between"]), None)) is None:
            tables.append(table)
        else:
            tables[index] = table
    data = {"edge": tables}
    for each in settings:
        overrides.apply(data, deepcopy(each), keep_none=True)
    return data["edge"] or []


def fill_in(graph: ImportedGraph, tables: list[Table]) -> None:
    """Add the file's rate and delay to each edge for which the user has given none."""
    imported = {frozenset(edge.between): edge for edge in graph.edges}
    for table in tables:
        if not (edge := imported.get(frozenset(ends := overrides.ends_of(table)))):
            continue
        rates = [edge.rate, (edge.back or {}).get("rate", edge.rate)]
        there, back = rates if tuple(ends) == edge.between else reversed(rates)
        if "rate" not in table and not table.get("trace"):
            table["rate"] = there
            way_back = table.setdefault("back", {}) if back != there else None
            if isinstance(way_back, dict) and not way_back.get("trace"):
                way_back.setdefault("rate", back)
        if not table.get("delay_trace"):
            table.setdefault("delay", edge.delay)
