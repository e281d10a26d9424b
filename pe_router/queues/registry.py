"""Disciplines by name, ours and users'."""

from difflib import get_close_matches
from functools import cache
from importlib import import_module
from typing import Any

from pe_router import plugins
from pe_router.errors import BadInput
from pe_router.queues.discipline import Discipline
from pe_router.queues.parameters import Parameter

BUILT_IN = {
    "trade": "pe_router.queues.trade:Trade",
    "market": "pe_router.queues.market:MarketQueue",
    "fifo": "pe_router.queues.fifo:Fifo",
    "wf2q": "pe_router.queues.wf2q:Wf2q",
    "smith": "pe_router.queues.smith:Smith",
    "priority": "pe_router.queues.priority:Priority",
    "drr": "pe_router.queues.drr:Drr",
    "codel": "pe_router.queues.codel:Codel",
    "fq_codel": "pe_router.queues.fq_codel:FqCodel",
    "red": "pe_router.queues.red:Red",
    "pie": "pe_router.queues.pie:Pie",
    "dualpi2": "pe_router.queues.dualpi2:DualPi2",
}


def check_name(name: str) -> None:
    """Refuse a name that cannot be a discipline, without running any of the user's code."""
    if name in BUILT_IN or ":" in name:
        return
    near = get_close_matches(name, BUILT_IN, 1)
    hint = f'did you mean "{near[0]}"? ' if near else ""
    raise BadInput(
        f'there is no discipline "{name}"; {hint}choose from {", ".join(BUILT_IN)}, '
        'or name your own as "module:Class"'
    )


def find(name: str, plugin_path: str = "") -> type[Discipline]:
    """The class for a name. For "module:Class", this imports the module and so runs its code."""
    check_name(name)
    if name in BUILT_IN:
        module, _, attribute = BUILT_IN[name].partition(":")
        found: type[Discipline] = getattr(import_module(module), attribute)
    else:
        found = plugins.load(name, plugin_path, Discipline, "discipline")
        plugins.check_constructor(found, "settings")
    return found


@cache
def parameters() -> dict[str, Parameter[Any]]:
    """The parameters of all our disciplines, by name. Of two with one name, this has the first."""
    found: dict[str, Parameter[Any]] = {}
    for name in BUILT_IN:
        for declared in find(name).parameters:
            found.setdefault(declared.name, declared)
    # CoDel's come before all, since stored scenarios of every discipline record their defaults.
    found |= {declared.name: declared for declared in find("codel").parameters}
    return found


def parameter(name: str, discipline: str) -> Parameter[Any] | None:
    """The parameter as this discipline declares it, or else as another does."""
    own = find(discipline).parameters if discipline in BUILT_IN else ()
    return next((declared for declared in own if declared.name == name), parameters().get(name))
