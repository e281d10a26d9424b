"""A GraphML file's edges among a scenario's own, and the record of what the file gave.

The record is kept with the traces. With it a stored scenario needs no file, keeps the import's
warnings, and can be given another graph, to which the user's own keys are then applied again.
"""

import json
import os
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from pe_lab.scenario.read import graphml
from pe_lab.scenario.schema.fields import router_name
from pe_router.errors import BadInput

PREFIX = "graph:"
Table = dict[str, Any]
Setting = tuple[str, Any]
_REPLACED_BY = {"rate": ("trace",), "delay": ("delay_trace",), "back": ("rate", "trace")}


class Record(BaseModel, defer_build=True):
    routers: list[str] = []
    notes: list[str] = []
    own: list[Any] = []
    """The scenario's own [[edge]] tables, as they were written."""
    settings: list[Setting] = []
    """Those that have changed edges since, in order."""


def recorded(traces: Mapping[str, str]) -> Record:
    try:
        texts = (text for name, text in traces.items() if name.startswith(PREFIX))
        return Record.model_validate_json(next(texts, "{}"))
    except (ValueError, TypeError):
        raise BadInput("the stored graph is damaged") from None


def take_in(
    data: Table, folder: Path, afresh: bool, settings: list[Setting]
) -> tuple[dict[int, int], list[Setting]]:
    """Put the edges of `data["graph"]` before its own, and note the settings that are to come.

    An own edge between the same routers as one of the file's changes that one's keys. Returns each
    own edge's earlier index, and the settings with any earlier ones that must be made again.
    """
    name, own, traces = data.get("graph"), data.get("edge", []), data.get("traces", {})
    if not (isinstance(own, list) and isinstance(traces, dict)):
        return {}, settings
    if name is not None and not isinstance(name, str):
        raise BadInput("give the name of a GraphML file, in quotes")
    record, places = recorded(traces), {index: index for index in range(len(own))}
    if afresh or f"{PREFIX}{name}" not in traces:
        if record.routers:
            own, settings = record.own, [*record.settings, *settings]
            data["edge"] = own
            data["traces"] = traces = {k: v for k, v in traces.items() if not k.startswith(PREFIX)}
        if name is None:
            return places, settings
        edges, notes = graphml.read_edges(folder / os.path.expanduser(name))
        routers = list(dict.fromkeys(end for edge in edges for end in edge["between"]))
        record = Record(routers=routers, notes=notes, own=deepcopy(own))
        data["edge"] = merged = _merged(edges, own)
        written = {id(table): index for index, table in enumerate(own)}
        places = {new: written[id(t)] for new, t in enumerate(merged) if id(t) in written}
    record.settings += [each for each in settings if each[0].lower().partition(".")[0] == "edge"]
    data["traces"] = traces | {f"{PREFIX}{name}": json.dumps(record.model_dump(), default=str)}
    return places, settings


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
