"""How a map was read, and the flows whose figures rest on what it does not say."""

import os
from collections import defaultdict
from collections.abc import Iterator

from pe_lab.scenario.explain.messages import listed_at_most
from pe_lab.scenario.plan import Plan
from pe_lab.scenario.plan.inheritance import CAPACITY_KEYS, DELAY_KEYS
from pe_lab.scenario.plan.links import PlannedLink
from pe_lab.scenario.read.imported_graph import ImportedEdge
from pe_lab.scenario.units import time_ns

_MOST_NAMED = 4


def map_cautions(plan: Plan) -> Iterator[str]:
    graph = plan.scenario.imported
    for note in graph.notes:
        yield f"In {os.path.basename(plan.scenario.graph or '')}, {note}."
    edges = {frozenset(edge.between): edge for edge in graph.edges}
    for spec, (there, back) in zip(plan.flows, plan.paths, strict=True):
        crossed: dict[str, dict[frozenset[str], str]] = defaultdict(dict)
        for link in (plan.links[number] for number in (*there, *back)):
            ends = frozenset((link.source, link.target))
            for guess in _guesses(plan, link, edges.get(ends)) if link.role != "local" else ():
                crossed[guess].setdefault(ends, f'"{link.name}"')
        for guess, links in crossed.items():
            names = listed_at_most(_MOST_NAMED, list(links.values()), "links")
            yield f'Flow "{spec.name}" crosses {names}, {guess}.'


def _guesses(plan: Plan, link: PlannedLink, edge: ImportedEdge | None) -> Iterator[str]:
    """`edge` is the map's, or None for one of the scenario's own."""
    if link.keys["avoid"]:
        absent = edge.why_absent(link.source) if edge else ""
        why = f"on the map it {absent}" if absent else "routes are to avoid it"
        yield f"for want of another way, though {why}"
    if not plan.scenario.imported.edges:
        return
    if edge and edge.is_placed and link.wire.delay == time_ns(edge.delay, plan.round):
        yield (
            "where the delay is a guess: the map gives a junction no position, so it was placed "
            "among its neighbours. Give the edge a delay"
        )
    for key, group in ("delay", DELAY_KEYS), ("rate", CAPACITY_KEYS):
        if link.keys.places.get(key) == ("link",) and not plan.scenario.link.given().keys() & group:
            yield (
                f"where the {key} is a guess: the map gives none, so it is the default of "
                f"{link.keys[key]}. Give the edge a {key}, or set link.{key}"
            )
