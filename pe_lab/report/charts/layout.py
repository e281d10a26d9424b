"""Where to draw a network's nodes, in inches, so that no two of their boxes overlap."""

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from pe_lab.report.charts.smoothing import Values

_IN_A_ROW = 3
_ROUNDS_OF_CLEARING = 20
_GAP = 0.3
"""Between two boxes: enough for an arrow."""


def positions(graph: "nx.Graph[str]", sizes: Values, link_length: float) -> Values:
    """The centres, in the order of the graph's nodes. `sizes` are the boxes' widths and heights."""
    if nx.is_tree(graph) and max(degree for _, degree in graph.degree) <= 2:
        return _in_rows(graph, sizes, link_length)
    hops = nx.floyd_warshall_numpy(graph)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1  # between parts that are not joined
    distances = {
        node: dict(zip(graph, row, strict=True)) for node, row in zip(graph, hops, strict=True)
    }
    start = dict(zip(graph, _classical_scaling(hops), strict=True))
    found = nx.kamada_kawai_layout(graph, dist=distances, pos=start)
    centres = np.array([found[node] for node in graph])
    lengths = [np.linalg.norm(found[one] - found[other]) for one, other in graph.edges]
    centres *= (link_length + sizes[:, 0].mean()) / np.median(lengths)
    numbers = {node: number for number, node in enumerate(graph)}
    links = np.array([[numbers[one], numbers[other]] for one, other in graph.edges])
    for _ in range(_ROUNDS_OF_CLEARING):
        centres = _pushed_apart(centres, sizes)
        centres = centres + _pushes_off_links(centres, sizes, links)
    return _pushed_apart(centres, sizes)


def _in_rows(graph: "nx.Graph[str]", sizes: Values, link_length: float) -> Values:
    """A chain runs from left to right, and turns at the end of each row."""
    first = next(node for node, degree in graph.degree if degree <= 1)
    place = nx.single_source_shortest_path_length(graph, first)
    width, height = sizes.max(axis=0) + link_length
    centres = []
    for node in graph:
        row, column = divmod(place[node], _IN_A_ROW)
        centres.append([(_IN_A_ROW - 1 - column if row % 2 else column) * width, -row * height])
    return np.array(centres)


def _classical_scaling(hops: Values) -> Values:
    """A first guess that is already untangled, with the network's long side upright."""
    centring = np.eye(len(hops)) - 1 / len(hops)
    spreads, directions = np.linalg.eigh(-0.5 * centring @ hops**2 @ centring)
    guess: Values = directions[:, -2:] * np.sqrt(np.abs(spreads[-2:]))
    # Leaves of one router would start at one point, and never part.
    return guess + np.random.default_rng(0).normal(0, 0.05, guess.shape)


def _pushes_off_links(centres: Values, sizes: Values, links: NDArray[np.intp]) -> Values:
    """A box that lies on another's link would seem to be joined to it."""
    pushes = np.zeros_like(centres)
    for one, other in links:
        along = centres[other] - centres[one]
        across = np.array([-along[1], along[0]]) / np.linalg.norm(along)
        progress = (centres - centres[one]) @ along / (along @ along)
        distance = (centres - centres[one]) @ across
        overlap = (sizes @ np.abs(across) / 2 + _GAP / 3 - np.abs(distance)).clip(min=0)
        overlap[(progress < 0.01) | (progress > 0.99)] = 0
        pushes += np.outer(np.copysign(overlap, distance), across)
    return pushes.clip(-_GAP, _GAP)


def _pushed_apart(centres: Values, sizes: Values) -> Values:
    needed = (sizes[:, None] + sizes[None, :]) / 2 + _GAP
    while True:
        for _ in range(50):
            offsets = centres[:, None] - centres[None, :]
            overlap = (needed - np.abs(offsets)).min(axis=2).clip(min=0)
            np.fill_diagonal(overlap, 0)
            if overlap.max() < _GAP / 10:
                return centres
            directions = offsets / (np.linalg.norm(offsets, axis=2, keepdims=True) + 1e-9)
            centres = centres + (directions * overlap[:, :, None] / 2).sum(axis=1)
        centres = centres * 1.1  # it is too crowded for pushing alone
