"""A GraphML file's edges among a scenario's own, and the record of what the file gave.

The record is kept with the traces. With it a stored scenario needs no file, keeps the import's
warnings, and can be given another graph in place of this one.
"""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pe_lab.scenario import graphml
from pe_lab.scenario.fields import router_name
from pe_lab.scenario.link_tables import Edge
from pe_router.errors import BadInput

PREFIX = "graph:"
Table = dict[str, Any]
_REPLACED_BY = {"rate": ("trace",), "delay": ("delay_trace",), "back": ("rate", "trace")}


class Import(NamedTuple):
    edges: list[Table]
    notes: list[str]


def recorded(traces: Mapping[str, str]) -> Import:
    for name in (name for name in traces if name.startswith(PREFIX)):
        try:
            edges, notes = json.loads(traces[name])
            return Import([_as_stored(edge) for edge in edges], list(map(str, notes)))
        except (ValueError, TypeError, RecursionError):
            raise BadInput("the stored graph is damaged") from None
    return Import([], [])


def take_in(data: Table, folder: Path, afresh: bool) -> dict[int, int]:
    """Put the edges of `data["graph"]` before its own. Returns each own one's earlier index.

    An own edge between the same routers as one of the file's changes that one's keys.
    """
    name, own, traces = data.get("graph"), data.get("edge", []), data.get("traces", {})
    if not (isinstance(own, list) and isinstance(traces, dict)):
        return {}
    if name is not None and not isinstance(name, str):
        raise BadInput("give the name of a GraphML file, in quotes")
    if afresh or f"{PREFIX}{name}" not in traces:
        if earlier := recorded(traces).edges:
            own = data["edge"] = _less(own, earlier)
            traces = data["traces"] = {k: v for k, v in traces.items() if not k.startswith(PREFIX)}
        if name is not None:
            edges, notes = graphml.read_edges(folder / os.path.expanduser(name))
            data["traces"] = traces | {PREFIX + name: json.dumps([edges, notes])}
            data["edge"] = merged = _merged(edges, own)
            places = {id(table): index for index, table in enumerate(own)}
            return {new: places[id(t)] for new, t in enumerate(merged) if id(t) in places}
    return {index: index for index in range(len(own))}


def _as_stored(edge: object) -> Table:
    return Edge.model_validate(edge).model_dump(exclude_none=True, mode="json")


def _ends(table: object) -> list[str]:
    between = table.get("between") if isinstance(table, dict) else None
    return [router_name(str(end)) for end in between] if isinstance(between, list) else []


def _facing(edge: Table, ends: list[str]) -> Table:
    """The file's edge, written from the first of these routers to the second."""
    if edge["between"] == ends or "back" not in edge:
        return edge
    return edge | {"rate": edge["back"]["rate"], "back": {"rate": edge["rate"]}}


def _merged(edges: list[Table], own: list[Any]) -> list[Any]:
    merged, places = list(edges), {frozenset(edge["between"]): n for n, edge in enumerate(edges)}
    for table in own:
        place = places.pop(frozenset(_ends(table)), None)
        if place is None:
            merged.append(table)
            continue
        given = set(table)
        for key, value in _facing(edges[place], _ends(table)).items():
            if given.isdisjoint(_REPLACED_BY.get(key, ())):
                table.setdefault(key, value)
                if key == "back" and isinstance(table[key], dict) and "trace" not in table[key]:
                    table[key] = value | table[key]
        merged[place] = table
    return merged


def _less(tables: list[Any], edges: list[Table]) -> list[Any]:
    """The tables as they were before these edges were merged in."""
    imported, own = {frozenset(edge["between"]): edge for edge in edges}, []
    for table in tables:
        if edge := imported.get(frozenset(_ends(table))):
            gave = _facing(edge, _ends(table)) | {"between": None}
            table = {key: value for key, value in table.items() if gave.get(key) != value}
            if len(table) == 1:
                continue
        own.append(table)
    return own
