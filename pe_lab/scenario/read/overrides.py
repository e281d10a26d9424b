"""Settings given apart from the file, such as `--set router.discipline=fifo`."""

import tomllib
from typing import Any

from pe_lab.scenario.faults import Place, suggest
from pe_lab.scenario.schema.fields import router_name
from pe_router.errors import BadInput

_LISTS = ("flow", "class", "host", "hop", "edge")
_REPLACES = {
    "rate": ("trace",),
    "trace": ("rate", "schedule"),
    "delay": ("delay_trace",),
    "delay_trace": ("delay", "delay_schedule"),
    "delay_schedule": ("delay_trace",),
}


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


def apply(data: dict[str, Any], key: str, value: Any) -> list[Place]:
    """Set a dotted key, and return the places that changed. None removes the key.

    In a list, choose by name, by number from 1, or with *: flow.voice.rate, hop.1.rate.
    An edge's name is its two routers': edge.athens-xanthi.back.rate.
    """
    head, _, rest = key.partition(".")
    head = head.lower()
    if head not in _LISTS or not rest:
        *tables, last = key.split(".")
        path = [part.lower() for part in tables]
        last = last if "options" in path else last.lower()
        _put(_table_at(data, path, key), last, value)
        return [(*path, last)]
    which, _, last = rest.rpartition(".")
    inner: list[str] = []
    for part in {"hop": ["loss"], "edge": ["loss", "back"]}.get(head, []):
        if which.lower().endswith(f".{part}"):
            which, inner = which[: -len(part) - 1], [part, *inner]
    entries = data.get(head, [])
    if not which or not isinstance(entries, list) or not all(type(e) is dict for e in entries):
        raise BadInput(f"{key}: write {head}.NAME.KEY, or {head}.*.KEY for all of them")
    names = [_name(entry, index) for index, entry in enumerate(entries)]
    chosen = [index for index, name in enumerate(names) if name == which] or [
        index for index in range(len(entries)) if which in ("*", str(index + 1))
    ]
    if not chosen:
        hint = f"; {suggest(which, names)}" if names else ""
        raise BadInput(f'{key}: the scenario has no {head} "{which}"{hint}')
    for index in chosen:
        _put(_table_at(entries[index], inner, key), last.lower(), value)
    return [(head, index, *inner, last.lower()) for index in chosen]


def _table_at(table: dict[str, Any], path: list[str], key: str) -> dict[str, Any]:
    for part in path:
        if part == "loss" and "options" not in path and not isinstance(table.get(part, {}), dict):
            table[part] = {"rate": table[part]}  # so that link.loss.burst keeps a plain loss's rate
        table = table.setdefault(part, {})
        if not isinstance(table, dict):
            raise BadInput(f"{key}: {part} is not a table")
    return table


def _name(entry: dict[str, Any], index: int) -> str:
    if isinstance(entry.get("between"), list):
        return "-".join(router_name(str(end)) for end in entry["between"])
    return str(entry.get("name", index + 1))


def _put(table: dict[str, Any], key: str, value: Any) -> None:
    table.pop(key, None)
    if value is not None:
        for other in _REPLACES.get(key, ()):
            table.pop(other, None)
        table[key] = value
