"""The disciplines' defaults that a stored scenario spells out, to show what was in force.

Every link inherits the keys of [router], and disciplines may differ in a default: `target` is 5 ms
under CoDel and 15 ms under PIE. To spell out such a one would change the run, so it is left out.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from pe_lab.scenario.schema.queue_keys import spelt_default
from pe_router.queues import registry
from pe_router.queues.parameters import Parameter

Data = Mapping[str, Any]
OfPlugin = Callable[[str], Sequence[Parameter[Any]]]
"""The parameters that a "module:Class" declares."""
_ALWAYS_STORED = "trade", "codel"
"""Results of every discipline have always spelt out these two's parameters."""
_ONLY_IF_GIVEN = "price_rule", "posted_price"
_NEVER_CONTESTED = {"trading_periods", "seller_share", "keep_flow_order", "pairing"}


def _any_of_ours(plugin: str) -> list[Parameter[Any]]:
    """Its code is not run to find out, and it may be a subclass of any discipline."""
    return [each for name in registry.BUILT_IN for each in registry.find(name).parameters]


def _disciplines(data: object) -> Iterator[str]:
    if isinstance(data, list):
        for entry in data:
            yield from _disciplines(entry)
    elif isinstance(data, Mapping):
        if isinstance(name := data.get("discipline"), str):
            yield name
        for key in ("router", "reverse", "hop", "edge", "back"):
            yield from _disciplines(data.get(key))


def defaults(data: Data, of_plugin: OfPlugin = _any_of_ours) -> dict[str, Any]:
    """The keys that can be added to the [router] of this plain data without changing its run."""
    first = str(data["router"].get("discipline", "trade"))
    owners = [name for name in (*_ALWAYS_STORED, first) if name in registry.BUILT_IN]
    stored = {each.name: each for owner in owners for each in registry.find(owner).parameters}
    contested = {
        each.name
        for name in set(_disciplines(data))
        for each in (
            registry.find(name).parameters if name in registry.BUILT_IN else of_plugin(name)
        )
        if each.name in stored and each.default != stored[each.name].default
    }
    left_out = contested.union(_ONLY_IF_GIVEN)
    return {name: spelt_default(name, first) for name in stored if name not in left_out}


def with_defaults(data: Data, of_plugin: OfPlugin = _any_of_ours) -> dict[str, Any]:
    return {**data, "router": defaults(data, of_plugin) | data["router"]}


def is_spelt_out(data: Data) -> bool:
    """Whether `with_defaults` made it, and no person wrote it."""
    router = data.get("router")
    return "format" in data and isinstance(router, dict) and router.keys() >= _NEVER_CONTESTED


def without_defaults(data: Data, of_plugin: OfPlugin = _any_of_ours) -> dict[str, Any]:
    """Less what `with_defaults` added, which another discipline must not inherit."""
    filled = defaults(data, of_plugin).items()
    router = {key: value for key, value in data["router"].items() if (key, value) not in filled}
    return {**data, "router": router}
