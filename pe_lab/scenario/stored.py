"""From a scenario's spelt-out copy, as in a result, back to what the user gave.

The copy is what runs, so it may be edited. Its keys `given` and `defaults` only tell which keys the
user wrote. In a copy that lacks them, a key at its default counts as left out.
"""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pe_lab.scenario.faults import KeyFault
from pe_lab.scenario.read import files, imported_graph, overrides
from pe_lab.scenario.schema import Scenario, defaults
from pe_lab.scenario.schema.fields import Table, checked
from pe_lab.scenario.schema.flow_tables import flow_table, usual_kind
from pe_lab.scenario.schema.link_tables import EdgeTable
from pe_router.errors import BadInput

Data = dict[str, Any]


def given_in(data: Data) -> tuple[Data, list[str]]:
    """What was given, and the keys of its [router] that may only be an earlier release's defaults.

    Those are kept while a discipline runs that may have other defaults for them: a plug-in, or one
    whose defaults have changed. Data that is not a copy comes back as it is: a copy has keys that
    no person writes.
    """
    if "given" not in data and not {"format", "traces", "folder"} <= data.keys():
        return data, []
    copy = {key: value for key, value in data.items() if key not in ("given", "defaults")}
    scenario = checked(Scenario.model_validate, copy)
    exact = list(filter(ran_without_noise, copy.get("flow", [])))
    try:
        given = data["given"] if "given" in data else _upgrade_graph(scenario, copy)
        if (filled := data.get("defaults")) is None:
            filled = defaults.of_disciplines({"router": {}} | copy, lambda plugin: ())
            then = defaults.EARLIER.get(scenario.router.discipline, {})
            if "given" not in data and then.items() <= copy.get("router", {}).items():
                filled |= then
        kept = _drop_parameters(copy, filled, defaults.disciplines(data.get("given", {})))
        _drop_defaults(scenario, copy, given)
        _part_edges(scenario, copy, given)
    except (AttributeError, LookupError, TypeError, ValueError):
        key = "given" if "given" in data else "graph"
        raise KeyFault((key,), "what is stored of it is damaged") from None
    for flow in exact:
        flow["timing_noise"] = False
    return copy, [] if "given" in data else kept


def ran_without_noise(flow: Mapping[str, Any]) -> bool:
    """Whether a copy's flow could have had timing noise, and had none. Earlier releases had no key.

    Every copy spells `ip_version` out, so a flow that lacks it has been added since.
    """
    is_off = "ip_version" in flow and not flow.get("timing_noise")
    return is_off and flow_table(dict(flow)).can_have_noise()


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


def _drop_parameters(copy: Data, filled: Data, as_stored: set[str]) -> list[str]:
    """Drop those that were filled in. Returns any that a discipline's default now differs from."""
    differing = {
        each.name
        for name in defaults.disciplines(copy) - as_stored
        for each in defaults.declared(name)
        if defaults.spelt(each) != filled.get(each.name)
    }
    unedited = [key for key, value in filled.items() if copy.get("router", {}).get(key) == value]
    for key in set(unedited) - differing:
        del copy["router"][key]
    return [key for key in unedited if key in differing]


def _part_edges(scenario: Scenario, copy: Data, given: Data) -> None:
    """The copy has the graph's edges among its own. Any edits to them become settings."""
    if not (scenario.graph and (label := _graph_label(scenario))):
        return
    parted = {key: given.get(key, []) for key in ("edge", "edge_settings")}

    def edges() -> list[EdgeTable]:
        stored = {"graph": label.partition(":")[2]}
        return checked(Scenario.model_validate, copy | parted | stored).edge

    with suppress(BadInput, KeyError):
        if edges() != scenario.own_edges:
            shown = {frozenset(edge.between): edge.dump() for edge in scenario.own_edges}
            graph = imported_graph.unpack(copy["traces"][label])
            graph.edges = [edge for edge in graph.edges if frozenset(edge.between) in shown]
            copy["traces"][label] = graph.model_dump_json(exclude_none=True)
            parted["edge"] = [e for e in parted["edge"] if frozenset(e["between"]) in shown]
            known = {frozenset(edge.between) for edge in edges()}
            parted["edge"] += [edge for ends, edge in shown.items() if ends not in known]
            edits = [_edits(edge, shown[frozenset(edge.between)]) for edge in edges()]
            parted["edge_settings"] = [*parted["edge_settings"], *filter(None, edits)]
        if edges() == scenario.own_edges:
            copy |= parted
            return
    if scenario.graph != label.partition(":")[2]:
        raise KeyFault(("graph",), "its edges were edited too: change the one or the other")
    del copy["graph"]  # so all the edges are its own


def _edits(edge: EdgeTable, edited: Data) -> Data:
    """The settings that make the one into the other."""
    place = "edge", "-".join(edge.between)
    then, now = (dict(overrides.leaves(place, table)) for table in (edge.dump(), edited))
    changed = (place for place in then | now if then.get(place) != now.get(place))
    return {".".join(map(str, place)): now.get(place) for place in changed}


def _graph_label(scenario: Scenario) -> str | None:
    """Of the graph that was stored. An edited copy may name another."""
    return next(
        (name for name in scenario.traces if name.startswith(files.label("graph", ""))), None
    )


def _upgrade_graph(scenario: Scenario, copy: Data) -> Data:
    """Earlier releases kept the user's own edges in the graph's place, and not the file's."""
    if not (label := _graph_label(scenario)):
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
    own = checked(Scenario.model_validate, {"edge": record["own"]}).own_edges
    return {
        "edge": [edge.dump() for edge in own],
        "edge_settings": [dict([each]) for each in record["settings"]],
    }
