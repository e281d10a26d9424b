"""Settings given apart from the file, such as `--set router.discipline=fifo`.

Each merges into its table, so their order matters only if two name one key. A link's rate and its
trace count as one, and so do its delay and its delay_trace.
"""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from typing import Any, cast

from pe_lab.scenario.faults import Place, suggest
from pe_lab.scenario.read.graphml import router_name
from pe_router.errors import BadInput

_LISTS = ("flow", "class", "host", "hop", "edge")
_REPLACES = {
    "rate": ("trace",),
    "trace": ("rate", "schedule"),
    "delay": ("delay_trace",),
    "delay_trace": ("delay", "delay_schedule"),
    "delay_schedule": ("delay_trace",),
}
"""A link's keys that a setting of another removes."""


def parse_value(text: str) -> Any:
    """A TOML value if it is one, and otherwise the text itself."""
    if text.strip().lower() in ("true", "false"):
        return text.strip().lower() == "true"
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def split_setting(setting: str, flag: str = "--set") -> tuple[str, str]:
    key, equals, value = setting.partition("=")
    if not equals or not key.strip():
        raise BadInput(f"{flag} {setting}: write KEY=VALUE, as in router.discipline=fifo")
    return key.strip(), value.strip()


def parse_settings(texts: Iterable[str]) -> dict[str, Any]:
    """Each KEY=VALUE, in the order in which each key was last given."""
    settings: dict[str, Any] = {}
    for key, value in map(split_setting, texts):
        settings.pop(key, None)
        settings[key] = parse_value(value)
    return settings


def apply(data: dict[str, Any], settings: Mapping[str, Any], keep_none: bool = False) -> set[Place]:
    """Set dotted keys, and return the places that changed. None removes a key.

    In a list, choose by name, by number from 1, or with *: flow.voice.rate, hop.1.rate.
    An edge's name is its two routers': edge.athens-xanthi.back.rate.
    """
    changes: list[tuple[Place, str, Any]] = []
    lists = {key.lower(): value for key, value in settings.items() if key.lower() in _LISTS}
    for key, value in lists.items():  # first, since the other settings may name their entries
        _put(data, (key,), key, deepcopy(value), keep_none)
    for key, value in settings.items():
        for place in () if key.lower() in lists else _places(data, key, value, settings):
            changes += [(at, key, leaf) for at, leaf in leaves(place, value)]
    named = {change[:2] for change in changes}
    for place, key, value in sorted(changes, key=lambda change: len(change[0])):
        table = _put(data, place, key, deepcopy(value), keep_none)
        replaces = value is not None and "options" not in place
        for other in _REPLACES.get(str(place[-1]), ()) if replaces else ():
            if ((*place[:-1], other), key) not in named:  # one table with both is refused
                table.pop(other, None)
    return {*(place for place, _ in named), *((key,) for key in lists)}


def ends_of(edge: Mapping[str, Any]) -> list[str]:
    between = edge.get("between")
    return [router_name(str(end)) for end in between] if isinstance(between, list) else []


def _within(place: Place, *keys: str) -> Place:
    """Only the keys of a plug-in's options keep their letter case."""
    for key in keys:
        place = (*place, key if {"options", "traces"} & set(place) else key.lower())
    return place


def leaves(place: Place, value: Any) -> Iterator[tuple[Place, Any]]:
    """A table sets each of its keys, and an empty one clears the table."""
    if isinstance(value, dict) and value:
        for key, inner in value.items():
            yield from leaves(_within(place, key), inner)
    else:
        yield place, value


def _places(data: dict[str, Any], key: str, value: Any, settings: Mapping[str, Any]) -> list[Place]:
    head, *parts = key.split(".")
    head = head.lower()
    if head not in _LISTS:
        return [_within((head,), *parts)]
    entries, longest = data.get(head, []), len(parts) - (not (isinstance(value, dict) and value))
    if longest < 1 or not isinstance(entries, list) or not all(type(e) is dict for e in entries):
        raise BadInput(f"{key}: write {head}.NAME.KEY, or {head}.*.KEY for all of them")
    names = ["-".join(ends_of(e)) or str(e.get("name", n)) for n, e in enumerate(entries, 1)]
    for length in range(longest, 0, -1):  # a name may have dots
        which = ".".join(parts[:length])
        chosen = (
            [n for n, name in enumerate(names) if name == which]
            or [n for n in range(len(names)) if which in ("*", str(n + 1))]
            or [n for n, name in enumerate(names) if settings.get(f"{head}.{name}.name") == which]
        )
        if chosen:
            return [_within((head, n), *parts[length:]) for n in chosen]
    hint = f"; {suggest(which, names)}" if names else ""
    raise BadInput(f'{key}: the scenario has no {head} "{which}"{hint}')


def _put(table: Any, place: Place, setting: str, value: Any, keep_none: bool) -> dict[str, Any]:
    """Returns the key's table. A plain `loss` is short for a table with that `rate`."""
    *path, key = place
    removes, is_ours = value is None and not keep_none, "options" not in path
    if len(path) > 1 and isinstance(path[1], int):
        table, path = table[path[0]][path[1]], path[2:]
    for part in path:
        if table.get(part) is None:
            if removes:
                return {}
            table[part] = {}
        elif is_ours and part == "loss" and not isinstance(table[part], dict):
            table[part] = {"rate": table[part]}
        table = table[part]
        if not isinstance(table, dict):
            raise BadInput(f"{setting}: {part} is not a table")
    if removes:
        table.pop(key, None)
    elif is_ours and key == "loss" and isinstance(table.get(key), dict) and value not in (None, {}):
        table[key]["rate"] = value
    else:
        table[key] = value
    return cast(dict[str, Any], table)
