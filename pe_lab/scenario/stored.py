"""From a scenario's spelt-out copy, as in a result, back to what the user gave.

The copy is what runs, so it may be edited. Its key `given` only tells which of the keys that are at
their defaults the user wrote. A copy from a release that did not record this counts none of them.
"""

import json
import re
from contextlib import suppress
from typing import Any

from pe_lab.scenario.faults import KeyFault
from pe_lab.scenario.read import files
from pe_lab.scenario.schema import Scenario, defaults
from pe_lab.scenario.schema.fields import Table, checked
from pe_lab.scenario.schema.flow_tables import usual_kind
from pe_router.errors import BadInput

Data = dict[str, Any]


def given_in(data: Data) -> Data:
    """Data that is not a copy comes back as it is. A copy has keys that no person writes."""
    if "given" not in data and not {"format", "traces", "folder"} <= data.keys():
        return data
    copy = {key: value for key, value in data.items() if key != "given"}
    scenario = checked(Scenario.model_validate, copy)
    try:
        given = data["given"] if "given" in data else _upgrade_graph(scenario, copy)
        _drop_defaults(scenario, copy, given)
        _drop_parameters(scenario, copy, given, is_recorded="given" in data)
        _part_edges(scenario, copy, given)
    except (AttributeError, LookupError, TypeError, ValueError):
        key = "given" if "given" in data else "graph"
        raise KeyFault((key,), "what is stored of it is damaged") from None
    return copy


def _drop_defaults(table: Table, copy: Data, given: Data) -> None:
    for name, field in type(table).model_fields.items():
        key, value = field.alias or name, getattr(table, name)
        if isinstance(value, Table) and key in copy:
            _drop_defaults(value, copy[key], given.get(key, {}))
        elif key in ("host", "class", "flow"):
            own: list[Data] = [*given.get(key, []), *[{}] * len(value)]
            for each in zip(value, copy.get(key, []), own, strict=False):
                _drop_defaults(*each)
        elif key not in given:
            default = field.get_default(call_default_factory=True)
            if value == (usual_kind(copy) if key == "kind" else default):
                copy.pop(key, None)


def _drop_parameters(scenario: Scenario, copy: Data, given: Data, is_recorded: bool) -> None:
    """A plug-in's run may depend on one, unless the copy was spelt out for that very plug-in."""
    known = defaults.disciplines(given) if is_recorded else set()
    shown = defaults.of_disciplines(
        copy | {"router": {"discipline": scenario.router.discipline}},
        lambda name: () if name in known else defaults.any_of_ours(name),
    )
    for key, value in scenario.router.given().items():
        if shown.get(key) == value and key not in given.get("router", {}):
            del copy["router"][key]


def _part_edges(scenario: Scenario, copy: Data, given: Data) -> None:
    """The copy has the graph's edges among its own. If they were edited, all are its own."""
    if scenario.graph is None or files.label("graph", scenario.graph) not in scenario.traces:
        return
    own = {key: given.get(key, []) for key in ("edge", "edge_settings")}
    with suppress(BadInput):
        if checked(Scenario.model_validate, copy | own).edge == scenario.own_edges:
            copy |= own
            return
    copy["traces"][files.label("graph", scenario.graph)] = "{}"


def _upgrade_graph(scenario: Scenario, copy: Data) -> Data:
    """Earlier releases kept the user's own edges in the graph's place, and not the file's."""
    label = files.label("graph", scenario.graph or "")
    if label not in scenario.traces:
        return {}
    record = json.loads(scenario.traces[label])
    if "own" not in record:  # today's copy, with `given` deleted
        return {"edge": copy.get("edge", [])}
    edges = [
        {"between": edge.between, "rate": edge.rate, "delay": edge.delay}
        | ({"back": {"rate": edge.back.rate}} if edge.back and edge.back.rate else {})
        for edge in scenario.own_edges
        if set(edge.between) <= set(record["routers"])
    ]
    notes = [re.sub(r"^In .*?, (?=\d+ of \d+ edges)|\.$", "", note) for note in record["notes"]]
    copy["traces"][label] = json.dumps({"edges": edges, "notes": notes})
    return {"edge": record["own"], "edge_settings": [dict([each]) for each in record["settings"]]}
