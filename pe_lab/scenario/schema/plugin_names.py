"""Where a scenario names a user's class, as "module:Class"."""

from pe_lab.scenario.faults import Place

_KEYS = "discipline", "price_rule", "pairing", "strategy"


def plugins_by_place(data: object, place: Place = ()) -> dict[Place, str]:
    """Those of a scenario's plain data."""
    if isinstance(data, str) and ":" in data and place[-1] in _KEYS:
        return {place: data}
    found: dict[Place, str] = {}
    if isinstance(data, list | dict):
        for key, entry in enumerate(data) if isinstance(data, list) else data.items():
            if key != "options":  # which are a plug-in's own, whatever their names
                found |= plugins_by_place(entry, (*place, key))
    return found


def plugin_names(data: object) -> list[str]:
    return sorted(set(plugins_by_place(data).values()))
