"""What the user is told of a scenario: its faults, and the keys that do not act as they seem to."""

from collections.abc import Collection, Mapping

from pe_lab.scenario.explain import flow_keys, link_keys
from pe_lab.scenario.explain.cautions import cautions
from pe_lab.scenario.explain.messages import listed_at_most
from pe_lab.scenario.plan import Plan

_MOST_NAMED = 12


def scenario_warnings(
    plan: Plan, simulated: bool, unread_options: Mapping[int, Collection[str]] | None = None
) -> list[str]:
    """One for each cause of a key with no effect, and then the cautions.

    After a run, `unread_options` has the options that each link's plug-ins never read.
    """
    causes: dict[str, str] = {}
    idle = *link_keys.idle(plan, simulated, unread_options or {}), *flow_keys.idle(plan, simulated)
    for key, why in idle:
        if why:
            causes.setdefault(key, why)
    warnings = []
    for why in dict.fromkeys(causes.values()):
        keys = [key for key in causes if causes[key] == why]
        named = listed_at_most(_MOST_NAMED, keys, "keys")
        warnings.append(f"{named} {'has' if len(keys) == 1 else 'have'} no effect: {why}.")
    return [*warnings, *cautions(plan)]
