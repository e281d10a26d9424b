"""GraphML as the Internet Topology Zoo writes it, as [[edge]] tables.

A node's `label` names its router. An edge's `LinkSpeedRaw` is its rate, and its delay is what light
in fibre takes along the great circle between its nodes' `Latitude` and `Longitude`.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from pe_lab.scenario import units
from pe_lab.scenario.read.text import read_text
from pe_router.errors import BadInput
from pe_router.link.settings import MAX_RATE, MIN_RATE

MAX_BYTES = 16 << 20
_EARTH_KM, _FIBRE_KM_PER_MS = 6371.0, 200.0


def router_name(label: str) -> str:
    """As a host name would spell it: "São Paulo" is sao-paulo."""
    letters = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall(r"[a-z0-9]+", letters))[:32].rstrip("-")


def read_edges(path: Path) -> tuple[list[dict[str, Any]], list[str]]:
    """The edges, and what the user should know of how they were read."""
    graph = _parse(path)
    names = _names(graph)
    speeds: dict[tuple[str, str], list[float]] = {}
    default = graph.graph.get("edge_default", {})
    for one, other, data in graph.edges(data=True):
        if one != other:
            swapped = (other, one) in speeds and not graph.is_directed()
            speed = _number(path, default | data, "LinkSpeedRaw", 0, math.inf)
            speeds.setdefault((other, one) if swapped else (one, other), []).append(speed or 0)
    if not speeds:
        raise BadInput(f"{path} has no edge between two nodes")
    by_ends: dict[tuple[str, str], dict[str, Any]] = {}
    for (one, other), parallel in speeds.items():
        rate = units.format_rate(min(max(sum(parallel), MIN_RATE), MAX_RATE))
        if (other, one) in by_ends:  # a directed file's way back
            if sum(parallel) and by_ends[other, one].setdefault("rate", rate) != rate:
                by_ends[other, one]["back"] = {"rate": rate}
            continue
        edge: dict[str, Any] = {"between": [names[one], names[other]]}
        if sum(parallel):
            edge["rate"] = rate
        if (delay := _delay_ms(path, graph.nodes[one], graph.nodes[other])) is not None:
            edge["delay"] = f"{delay:.3f}ms"
        by_ends[one, other] = edge
    edges = list(by_ends.values())
    notes = {
        "have no speed, and take link.rate": sum("rate" not in edge for edge in edges),
        "have an end with no position, and take link.delay": sum("delay" not in e for e in edges),
        "are several in the file, whose speeds are added": sum(len(p) > 1 for p in speeds.values()),
        f"are faster than {units.format_rate(MAX_RATE)}, and are held to that": sum(
            sum(parallel) > MAX_RATE for parallel in speeds.values()
        ),
    }
    return edges, [f"{n} of {len(edges)} edges {x}" for x, n in notes.items() if n]


def _parse(path: Path) -> Any:
    import networkx

    try:
        return networkx.parse_graphml(read_text(path, MAX_BYTES)[0], force_multigraph=True)
    except BadInput:
        raise
    except ParseError as error:
        raise BadInput(f"{path} is not GraphML: {error}") from None
    except (networkx.NetworkXError, ValueError, KeyError, TypeError) as error:
        raise BadInput(f"{path} is malformed GraphML: {error}") from None


def _names(graph: Any) -> dict[str, str]:
    """Labels repeat in the Zoo, and some have no letters: those get their node's id as well."""
    labels = {node: router_name(str(data.get("label", ""))) for node, data in graph.nodes.items()}
    counts = Counter(labels.values())
    return {
        node: label if label and counts[label] == 1 else router_name(f"{label[:24]} {node}")
        for node, label in labels.items()
    }


def _number(
    path: Path, data: Mapping[str, Any], key: str, least: float, most: float
) -> float | None:
    if key not in data:
        return None
    try:
        value = float(data[key])
    except ValueError:
        value = math.nan
    if not (least <= value <= most and math.isfinite(value)):
        whose = f' of "{data["label"]}"' if "label" in data else ""
        raise BadInput(f"{path}: the {key}{whose} cannot be {data[key]!r}")
    return value


def _delay_ms(path: Path, one: Mapping[str, Any], other: Mapping[str, Any]) -> float | None:
    degrees = [
        _number(path, node, key, -most, most)
        for node in (one, other)
        for key, most in (("Latitude", 90), ("Longitude", 360))
    ]
    known = [math.radians(angle) for angle in degrees if angle is not None]
    if len(known) < 4:
        return None
    north_1, east_1, north_2, east_2 = known
    haversine = math.sin((north_2 - north_1) / 2) ** 2
    haversine += math.cos(north_1) * math.cos(north_2) * math.sin((east_2 - east_1) / 2) ** 2
    return 2 * _EARTH_KM * math.asin(min(max(haversine, 0), 1) ** 0.5) / _FIBRE_KM_PER_MS
