"""GraphML as the Internet Topology Zoo writes it, as [[edge]] tables.

A node's `label` names its router. An edge's `LinkSpeedRaw` is its rate, and its delay is what light
in fibre takes along the great circle between its nodes' `Latitude` and `Longitude`. Routes avoid
an edge whose `LinkStatus` says that it is not built, and the way back along a directed one.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError, fromstring

from pe_lab.scenario import units
from pe_lab.scenario.read import geography
from pe_lab.scenario.read.text import read_text
from pe_router.errors import BadInput
from pe_router.link.settings import MAX_RATE, MIN_RATE

MAX_BYTES = 16 << 20
ONE_WAY = "leads only the other way"
_NOT_BUILT = re.compile(r"plan|future|construct|propos|pending|decommission", re.IGNORECASE)


class _Line(NamedTuple):
    """All the edges from one node to another."""

    speeds: list[float]
    absent: str
    """Why the map does not count it as there, or "" if it does."""


def router_name(label: str) -> str:
    """As a host name would spell it: "São Paulo" is sao-paulo."""
    letters = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall(r"[a-z0-9]+", letters))[:32].rstrip("-")


def read_edges(path: Path) -> tuple[list[dict[str, Any]], list[str]]:
    """The edges, and what the user should know of how they were read."""
    graph, remarks = _parse(path)
    names = _names(graph, remarks)
    lines = _lines(path, graph)
    known = _places(path, graph, [node for pair in lines for node in pair])
    places = known | geography.place_junctions(lines, known)
    by_ends: dict[tuple[str, str], dict[str, Any]] = {}
    for (one, other), line in lines.items():
        rate = units.format_rate(min(max(sum(line.speeds), MIN_RATE), MAX_RATE))
        if (other, one) in by_ends:  # a directed file's way back
            if sum(line.speeds) and by_ends[other, one].setdefault("rate", rate) != rate:
                by_ends[other, one]["back"] = {"rate": rate}
            continue
        edge: dict[str, Any] = {"between": [names[one], names[other]]}
        if sum(line.speeds):
            edge["rate"] = rate
        if one in places and other in places:
            delay = geography.delay_ms(places[one], places[other])
            if not (one in known and other in known):
                # Rounded up, so that a guess never draws a route off a direct edge.
                edge["is_placed"], delay = True, math.ceil(1000 * delay) / 1000
            edge["delay"] = f"{delay:.3f}ms"
        back = lines.get((other, one)) if graph.is_directed() else line
        if any(absent := (line.absent, back.absent if back else ONE_WAY)):
            edge["absent"] = absent
        by_ends[one, other] = edge
    edges = list(by_ends.values())
    return edges, _notes(edges, [line.speeds for line in lines.values()]) + remarks


def _notes(edges: list[dict[str, Any]], speeds: list[list[float]]) -> list[str]:
    absent = [set(edge.get("absent", ())) for edge in edges]
    unbuilt = sum(bool(why - {"", ONE_WAY}) for why in absent)
    notes = {
        "have no speed, and take link.rate": sum("rate" not in edge for edge in edges),
        "have an end with no position, and take link.delay": sum("delay" not in e for e in edges),
        "are several in the file, whose speeds are added": sum(len(each) > 1 for each in speeds),
        f"are faster than {units.format_rate(MAX_RATE)}, and are held to that": sum(
            sum(each) > MAX_RATE for each in speeds
        ),
        "end at a junction with no position, which is placed among its neighbours": sum(
            "is_placed" in edge for edge in edges
        ),
        "are not built, so routes avoid them by default": unbuilt,
        "lead one way only, and routes avoid the other": sum(ONE_WAY in why for why in absent),
    }
    return [f"{n} of {len(edges)} edges {x}" for x, n in notes.items() if n]


def _parse(path: Path) -> tuple[Any, list[str]]:
    """The first graph with its defaults filled in, and a remark if there are others."""
    import networkx

    text = read_text(path, MAX_BYTES)[0]
    try:
        graph, root = networkx.parse_graphml(text, force_multigraph=True), fromstring(text)
    except ParseError as error:
        raise BadInput(f"{path} is not GraphML: {error}") from None
    except (networkx.NetworkXError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise BadInput(f"{path} is malformed GraphML: {error}") from None
    ids = Counter(node.get("id") for node in root.iterfind("{*}graph[1]/{*}node"))
    if repeated := [name for name, count in ids.items() if count > 1]:
        raise BadInput(f"{path} is malformed GraphML: two nodes have the id {repeated[0]!r:.40}")
    tables: dict[str, Any] = {
        "node": graph.nodes.values(),
        "edge": [data for *_, data in graph.edges(data=True)],
    }
    for key in root.iterfind("{*}key[{*}default]"):
        for kind in tables.keys() if key.get("for", "all") == "all" else {key.get("for", "")}:
            for data in tables.get(kind, ()):
                data.setdefault(key.get("attr.name"), key.findtext("{*}default", ""))
    groups = root.findall("{*}graph[1]//{*}node[@yfiles.foldertype='group']")  # these are read
    unread = len(root.findall(".//{*}graph")) - len(groups) - 1
    remark = f"only the first graph is read, and not the {unread} after it or inside its nodes"
    return graph, [remark] * (unread > 0)


def _names(graph: Any, remarks: list[str]) -> dict[str, str]:
    """Labels repeat in the Zoo, and some have no letters: those get their node's id as well."""
    labels = {node: router_name(str(data.get("label", ""))) for node, data in graph.nodes.items()}
    counts = Counter(labels.values())
    names = {node: label for node, label in labels.items() if label and counts[label] == 1}
    taken = set(names.values())
    for node in [node for node in labels if node not in names]:
        name = usual = router_name(f"{labels[node][:24]} {node}") or "node"
        while name in taken:
            counts[usual] = max(counts[usual], 1) + 1
            name = router_name(f"{usual[:24]} {counts[usual]}")
        if name != usual:
            remarks.append(f'node {node!r:.40} is named "{name}", since another is "{usual}"')
        names[node] = name
        taken.add(name)
    return names


def _lines(path: Path, graph: Any) -> dict[tuple[str, str], _Line]:
    """By their two nodes. Of parallel edges, those that are not built count only if none is."""
    parallel: dict[tuple[str, str], list[tuple[float, str]]] = {}
    for one, other, data in graph.edges(data=True):
        if one != other:
            swapped = (other, one) in parallel and not graph.is_directed()
            speed = _number(path, data, "LinkSpeedRaw", 0, math.inf) or 0
            status = str(data.get("LinkStatus", ""))
            absent = f"is marked {status.strip()[:40]!r}" if _NOT_BUILT.search(status) else ""
            parallel.setdefault((other, one) if swapped else (one, other), []).append(
                (speed, absent)
            )
    if not parallel:
        raise BadInput(f"{path} has no edge between two nodes")
    lines = {}
    for ends, edges in parallel.items():
        built = [speed for speed, absent in edges if not absent]
        lines[ends] = _Line(built, "") if built else _Line([each[0] for each in edges], edges[0][1])
    return lines


def _places(path: Path, graph: Any, nodes: Iterable[str]) -> dict[str, geography.Point]:
    places = {}
    for node in nodes:
        latitude = _number(path, graph.nodes[node], "Latitude", -90, 90)
        longitude = _number(path, graph.nodes[node], "Longitude", -360, 360)
        if latitude is not None and longitude is not None:
            places[node] = geography.point(latitude, longitude)
    return places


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
