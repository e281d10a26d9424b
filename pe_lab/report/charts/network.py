"""The drawing of a network: routers with their hosts, and links coloured by their use."""

import math
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from pe_lab.report import style
from pe_lab.report.charts.smoothing import Values
from pe_lab.report.tables import Runs
from pe_lab.results.figures.model import NamedLink, Result
from pe_lab.results.figures.rows import is_in_chain

# Lengths are in inches, which are also the drawing's coordinates.
_LETTER, _LINE, _PADDING = 0.075, 0.15, 0.1
_BETWEEN_ARROWS = 0.07
_LABELLED_LINK, _BARE_LINK = 1.45, 0.45
_MARGIN, _SCALE_HEIGHT = 0.3, 0.65
_MOST_LABELLED = 16
"""Pairs of links. A larger network leaves their rates and delays to the table."""
_MOST_HOSTS = 4
_USE = LinearSegmentedColormap.from_list("use", ["#9ecae1", "#0072B2", "#B03000"])
_IDLE = "#c4c4c4"


def network(runs: Runs) -> Figure | None:
    """Draws the first run that recorded where its hosts are."""
    import networkx as nx

    from pe_lab.report.charts.layout import positions

    name = next((name for name, run in runs.items() if run["hosts"]), None)
    if name is None:
        return None
    run = runs[name]
    links = {(link["from"], link["to"]): link for link in run["links"]}
    links = {ends: link for ends, link in links.items() if ends[0] != ends[1]}
    graph: nx.Graph[str] = nx.Graph(list(links))
    are_routers = not is_in_chain(run["links"][0])
    texts = [_lines_in_box(run, node, are_routers) for node in graph]
    sizes = np.array([_box_size(lines) for lines in texts])
    labelled = graph.number_of_edges() <= _MOST_LABELLED
    centres = positions(graph, sizes, _LABELLED_LINK if labelled else _BARE_LINK)
    figure, axis = _canvas(centres, sizes, f"under {name}" if len(runs) > 1 else "")
    for centre, size, lines in zip(centres, sizes, texts, strict=True):
        _draw_box(axis, centre, size, lines, are_routers)
    boxes = {node: (centres[number], sizes[number]) for number, node in enumerate(graph)}
    written = set()
    for (source, target), link in links.items():
        start, end = _arrow_between(*boxes[source], *boxes[target])
        _draw_arrow(axis, start, end, link)
        if labelled and (target, source, _label(link)) not in written:
            _write_along(axis, start, end, _label(link))
            written.add((source, target, _label(link)))
    return figure


def _lines_in_box(run: Result, node: str, is_router: bool) -> list[str]:
    """A router's name, and its hosts'. The nodes of a dumbbell or a chain have only hosts."""
    hosts = [host["name"] for host in run["hosts"] or () if host["node"] == node]
    if len(hosts) > _MOST_HOSTS:
        hosts = [*hosts[: _MOST_HOSTS - 1], f"{len(hosts) - _MOST_HOSTS + 1} more"]
    names = [node, *hosts] if is_router else hosts
    return [style.shorten(name, 16) for name in names]


def _box_size(lines: list[str]) -> tuple[float, float]:
    widest = max(map(style.letters, lines), default=0)
    return widest * _LETTER + 1.4 * _PADDING, len(lines) * _LINE + _PADDING


def _canvas(centres: Values, sizes: Values, which_run: str) -> tuple[Figure, Any]:
    low = (centres - sizes / 2).min(axis=0) - _MARGIN
    high = (centres + sizes / 2).max(axis=0) + _MARGIN
    width, height = max(high[0] - low[0], style.WIDTH), high[1] - low[1] + _SCALE_HEIGHT
    figure = style.StyledFigure((width, height))
    axis = figure.add_axes((0, 0, 1, 1))
    middle = (low[0] + high[0]) / 2
    axis.set(xlim=(middle - width / 2, middle + width / 2), ylim=(high[1] - height, high[1]))
    axis.set_axis_off()
    scale = figure.add_axes((0.5 - 1.2 / width, 0.48 / height, 2.4 / width, 0.08 / height))
    label = " ".join(filter(None, ("capacity used", style.shorten(which_run, 24), "(%)")))
    colours = ScalarMappable(Normalize(0, 100), _USE)
    figure.colorbar(
        colours, scale, orientation="horizontal", label=f"{label}; grey: idle or no limit"
    )
    return figure, axis


def _draw_box(axis: Any, centre: Values, size: Values, lines: list[str], is_router: bool) -> None:
    (left, bottom), (width, tall) = centre - size / 2, size
    look: Any = {"boxstyle": "round,pad=0,rounding_size=0.05", "zorder": 3}
    look |= {"facecolor": "#f6f6f6", "edgecolor": "#555555", "linewidth": 0.7}
    axis.add_patch(FancyBboxPatch((left, bottom), width, tall, **look))
    for number, line in enumerate(lines):
        height = centre[1] + ((len(lines) - 1) / 2 - number) * _LINE
        weight = "bold" if is_router and number == 0 else "normal"
        axis.text(
            centre[0], height, line, ha="center", va="center", size=8, weight=weight, zorder=4
        )


def _left_of(along: Values) -> Values:
    length = math.hypot(*along)
    return np.array([-along[1] / length, along[0] / length], dtype=np.float64)


def _arrow_between(
    source: Values, source_size: Values, target: Values, target_size: Values
) -> tuple[Values, Values]:
    """An arrow's ends, on the boxes' edges and to one side, to leave room for the way back."""
    along = target - source
    aside = _left_of(along) * _BETWEEN_ARROWS / 2

    def inside(size: Values) -> Values:
        part: float = ((size / 2 + 0.02) / (np.abs(along) + 1e-9)).min()
        return along * part

    return source + inside(source_size) + aside, target - inside(target_size) + aside


def _draw_arrow(axis: Any, start: Values, end: Values, link: NamedLink) -> None:
    used = link["utilisation"] or 0
    look: Any = {"color": _USE(float(used)) if used else _IDLE, "linewidth": 0.8 + 1.4 * used}
    look |= {"arrowstyle": "-|>", "mutation_scale": 7, "shrinkA": 0, "shrinkB": 0}
    axis.add_patch(FancyArrowPatch(tuple(start), tuple(end), zorder=1 + used, **look))


def _label(link: NamedLink) -> str:
    delay = f"{link['propagation_ms']:.4g} ms"
    if link["capacity_bps"] is None:
        return delay
    about = "≈" if link["capacity_series"] else ""
    return f"{about}{link['capacity_bps'] / 1e6:.4g} Mbit/s, {delay}"


def _write_along(axis: Any, start: Values, end: Values, text: str) -> None:
    along = end - start
    angle = (math.degrees(math.atan2(along[1], along[0])) + 90) % 180 - 90  # never upside down
    x, y = (start + end) / 2 + 0.11 * _left_of(along)
    axis.text(x, y, text, ha="center", va="center", size=8, rotation=angle, rotation_mode="anchor")
