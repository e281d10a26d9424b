"""Whether a result is malformed. Checking is slow, so it is done once something has failed."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic import TypeAdapter, ValidationError

from pe_lab.results.figures.model import Result
from pe_lab.results.figures.rows import named_flows
from pe_lab.results.store.older_results import upgraded


def damage(result: Any) -> str | None:
    """What is wrong with it, or None if it is a result that we could have written."""
    try:
        TypeAdapter(Result).validate_json(json.dumps(result), strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        return f"{'.'.join(map(str, first['loc']))}: {first['msg'].lower()}"
    except TypeError as error:
        return str(error)
    result = upgraded(result)
    if "links" not in result:
        return "it has no links, and its scenario does not describe them"
    return next(_contradictions(result), None) or _fault_of_scenario(result["scenario"])


def _contradictions(result: Result) -> Iterator[str]:
    bins, count = len(result["link"]["queue_series"]), len(result["flows"])
    if not (bins and result["bin_s"] > 0 and result["round_s"] > 0):
        yield "it has no bins of time"
    links: list[Any] = [*result["hops"], *result["links"]]
    series = [link.get(key) for link in links for key in ("queue_series", "capacity_series")]
    flows: dict[str, Any] = named_flows(result)
    for name, flow in flows.items():
        series += (flow["series"] or {}).values()
        transfers = flow.get("transfers", {})
        for times in (flow["delay_percentiles_ms"], transfers.get("completion_percentiles_ms", [])):
            if len(times) not in (0, 101):
                yield f'flow "{name}" does not have percentiles 0 to 100'
    if any(values is not None and len(values) != bins for values in series):
        yield "its series differ in length"
    if [len(row) for row in result["payments"]] != [count] * count:
        yield "payments: there should be a row and a column for each flow"
    frames = result["film"]["places"]
    if any(not 0 <= flow <= count for frame in frames for flow in frame):
        yield "film.places: there is no such flow"
    longest = max(map(len, frames), default=0)
    for swap in result["film"]["swaps"]:
        if len(swap) != 3 or not 0 <= swap[0] < len(frames) or max(swap[1:]) > longest:
            yield "film.swaps: there is no such place"


def _fault_of_scenario(scenario: dict[str, Any]) -> str | None:
    """Checks only the parts that a report reads, since to load it would run its plug-ins."""
    router, flows, hops = scenario.get("router"), scenario.get("flow", []), scenario.get("hop", [])
    if not (isinstance(router, dict) and isinstance(router.get("discipline"), str)):
        return "its scenario names no discipline"
    if not (isinstance(flows, list) and isinstance(hops, list)):
        return "its scenario's flows or hops are no list"
    if not all(isinstance(table, dict) for table in [*flows, *hops, scenario.get("link", {})]):
        return "its scenario has a link or a flow that is no table"
    if not all(isinstance(flow.get(key), str) for flow in flows for key in ("name", "kind")):
        return "its scenario has a flow with no name or kind"
    return None
