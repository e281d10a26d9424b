"""The disciplines' defaults that a scenario's spelt-out copy shows in [router].

Every link inherits the keys of [router], and disciplines may differ in a default: `target` is 5 ms
under CoDel and 15 ms under PIE. To spell out such a one would misstate the run, so it is left out.
"""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from pe_lab.scenario import units
from pe_lab.scenario.read.files import mentions, value_at
from pe_lab.scenario.schema.fields import SAME
from pe_router.queues import parameters, registry
from pe_router.queues.parameters import Parameter

OfPlugin = Callable[[str], Sequence[Parameter[Any]]]
"""The parameters that a "module:Class" declares."""
_ALWAYS_SHOWN = "trade", "codel"
"""The copy has these two's parameters under every discipline."""
_NEVER_SHOWN = "price_rule", "posted_price"
EARLIER = {"pie": {"tupdate": "15ms"}}
"""The defaults of earlier releases that differ from today's, by discipline."""


def any_of_ours(plugin: str) -> list[Parameter[Any]]:
    """A plug-in whose code has not been run may be a subclass of any discipline."""
    return [each for name in registry.BUILT_IN for each in registry.find(name).parameters]


def of_loaded(plugin: str, folder: str) -> list[Parameter[Any]]:
    """Those that a plug-in really declares. This runs its code."""
    own: object = registry.find(plugin, folder).parameters
    # A class may have an attribute of its own by that name.
    return [p for p in own if isinstance(p, Parameter)] if isinstance(own, tuple | list) else []


def declared(discipline: str, of_plugin: OfPlugin = any_of_ours) -> Sequence[Parameter[Any]]:
    is_ours = discipline in registry.BUILT_IN
    return registry.find(discipline).parameters if is_ours else of_plugin(discipline)


def spelt(parameter: Parameter[Any]) -> Any:
    """Its default, as a scenario would give it."""
    if isinstance(parameter, parameters.Time):
        return str(units.Duration(Decimal(parameter.default)))
    return parameter.default


def disciplines(data: Mapping[str, Any]) -> set[str]:
    return {value_at(data, place) for place, _ in mentions(data, ["discipline"])} - {SAME}


def _sets(data: object, key: str) -> bool:
    """Whether any table in this plain data gives the key a value other than 0."""
    if isinstance(data, Mapping):
        return bool(data.get(key)) or _sets(list(data.values()), key)
    return isinstance(data, list) and any(_sets(each, key) for each in data)


def of_disciplines(data: Mapping[str, Any], of_plugin: OfPlugin = any_of_ours) -> dict[str, Any]:
    """The keys that can be added to the [router] of this plain data without changing its run."""
    first = data["router"].get("discipline", "trade")
    owners = [name for name in (*_ALWAYS_SHOWN, first) if name in list(registry.BUILT_IN)]
    shown = {each.name: each for owner in owners for each in registry.find(owner).parameters}
    contested = {
        each.name
        for name in disciplines(data)
        for each in declared(name, of_plugin)
        if each.name in shown
        and (
            each.default != shown[each.name].default
            or (each.other_default and _sets(data, each.other_default[0]))
        )
    }
    left_out = contested.union(_NEVER_SHOWN)
    return {name: spelt(each) for name, each in shown.items() if name not in left_out}
