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
    is_placed: bool | None = None
    """Whether its delay rests on a guess at where one of its ends is."""
    absent: tuple[str, str] | None = None
    """Why the map does not count the way there, and the way back, as existing. "" if it does."""

    def why_absent(self, source: str) -> str:
        """Of the way that leads from this router."""
        return self.absent[self.between.index(source)] if self.absent else ""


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
    """Add the file's `rate`, `delay` and `avoid` to each edge for which the user has given none."""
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
        if edge.absent and "avoid" not in table:
            avoid, avoid_back = (bool(edge.why_absent(end)) for end in ends)
            table["avoid"] = avoid or None
            if avoid_back != avoid and isinstance(table.setdefault("back", {}), dict):
                table["back"].setdefault("avoid", avoid_back)
