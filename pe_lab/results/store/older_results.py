"""Gives a result of an earlier release today's layout, as it is read.

Keys are only added. A link's settings come from the stored scenario, and a figure that was not
stored is None.
"""

from typing import Any, cast

from pe_lab.results.figures.model import Result
from pe_lab.scenario.units import time_ns
from pe_router.errors import BadInput


def upgraded(result: Any) -> Result:
    """What it is given is not changed. A damaged result comes back as it is: see `damage`."""
    try:
        return cast(Result, _completed(result))
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, BadInput):
        return cast(Result, result)


def _with(table: dict[str, Any], **missing: Any) -> dict[str, Any]:
    return table | {key: value for key, value in missing.items() if key not in table}


def _completed(old: dict[str, Any]) -> dict[str, Any]:
    links = old["links"] if "links" in old else _links(old)
    new = _with(old, links=links, hosts=None)
    new["flows"] = [_with(flow, path=None, base_rtt_ms=None) for flow in old["flows"]]
    new["classes"] = [
        each if "link" in each else each | {"link": links[each["router"] - 1]["name"]}
        for each in old["classes"]
    ]
    if repeats := old.get("repeats"):
        ends = "mean", "low", "high"
        flows = [_with(flow, delay_ms=dict.fromkeys(ends)) for flow in repeats["flows"]]
        new["repeats"] = repeats | {"flows": flows}
    return new


def _links(old: dict[str, Any]) -> list[dict[str, Any]]:
    """The first release had only chains, with the keys of [router] on every forward link."""
    scenario, forward = old["scenario"], [old["link"], *old["hops"]]
    numbers = [f" {n}" if old["hops"] else "" for n in range(1, len(forward) + 1)]
    nodes = [
        "left",
        *(f"after router{n if n > 1 else ''}" for n in range(1, len(forward))),
        "right",
    ]

    def link(name: str, ends: list[str], keys: dict[str, Any], stored: Any) -> dict[str, Any]:
        limited = stored["capacity_bps"] is not None
        return {
            "name": name,
            "from": ends[0],
            "to": ends[1],
            "discipline": keys["discipline"] if limited else None,
            "buffer_packets": keys.get("capacity") if limited else None,
            "propagation_ms": time_ns(keys.get("delay"), round(old["round_s"] * 1e9)) / 1e6,
            "trades": None,
            **stored,
            "capacity_series": None,
            "flows": None,
        }

    there, back = [], []
    hops: list[dict[str, Any]] = [{}, *scenario["hop"]]
    for index, (stored, hop) in enumerate(zip(forward, hops, strict=False)):
        keys, ends = scenario["link"] | scenario["router"] | hop, nodes[index : index + 2]
        there.append(link(f"link{numbers[index]}", ends, keys, stored))
        if old["reverse"]:
            keys |= scenario.get("reverse") or {}
            back.append(link(f"reverse{numbers[index]}", ends[::-1], keys, old["reverse"][index]))
    return there + back
