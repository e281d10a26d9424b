"""Places on the globe, and the time that light in fibre takes between them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle, islice

Point = tuple[float, float, float]
"""On a sphere of radius 1."""
_EARTH_KM, _FIBRE_KM_PER_MS = 6371.0, 200.0
_MOST_MOVES = 20_000
"""Junctions that are neighbours move in turn, so that they settle among each other."""


def point(latitude: float, longitude: float) -> Point:
    north, east = math.radians(latitude), math.radians(longitude)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)


def delay_ms(one: Point, other: Point) -> float:
    """Along the great circle."""
    return 2 * _EARTH_KM * math.asin(min(math.dist(one, other) / 2, 1)) / _FIBRE_KM_PER_MS


def place_junctions(
    pairs: Iterable[tuple[str, str]], known: Mapping[str, Point]
) -> dict[str, Point]:
    """A place for each node that has none and lies between nodes that do: its neighbours' middle.

    Wherever such a node is put, no way through it is shorter than the great circle.
    """
    import networkx

    graph: networkx.Graph[str] = networkx.Graph(list(pairs))
    unplaced = [node for node in graph if node not in known]
    while unplaced:  # no way between two known places leads through a dead end
        if (node := unplaced.pop()) in graph and node not in known and len(graph[node]) < 2:
            unplaced += graph[node]
            graph.remove_node(node)
    places = dict(known)
    for group in networkx.connected_components(graph.subgraph(set(graph) - known.keys())):
        around = sorted({other for node in group for other in graph[node] if other in known})
        if len(around) > 1:
            places |= dict.fromkeys(group, _middle([known[other] for other in around]))
    junctions = [node for node in graph if node in places and node not in known]
    for node in islice(cycle(junctions), min(20 * len(junctions) ** 3, _MOST_MOVES)):
        places[node] = _middle([places[other] for other in graph[node]])
    return {node: places[node] for node in junctions}


def _middle(points: Sequence[Point]) -> Point:
    x, y, z = map(math.fsum, zip(*points, strict=True))
    return point(math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x)))
