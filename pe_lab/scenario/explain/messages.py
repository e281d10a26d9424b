"""Turns a fault in a scenario into one message: the file, the line, the key and the cause."""

import re
from typing import Any

from pydantic import ValidationError

from pe_lab.scenario.faults import KeyFault, Place
from pe_lab.scenario.schema.flow_tables import KINDS

_HEADER = re.compile(r"\s*(\[\[?)\s*([\w.]+)\s*\]")
_KEY = re.compile(r"""\s*["']?([\w.-]+)["']?\s*=""")


def first_fault(error: ValidationError) -> KeyFault:
    details = error.errors()[0]
    place = details["loc"]
    if place[:1] == ("flow",) and len(place) > 2 and place[2] in KINDS:  # pydantic adds the kind
        place = place[:2] + place[3:]
    cause = details.get("ctx", {}).get("error")
    if cause is not None:
        return KeyFault((*place, *getattr(cause, "place", ())), str(cause))
    if details["type"] == "missing":
        return KeyFault(place, "this key is missing: add it")
    if details["type"] == "list_type" and isinstance(details["input"], dict):
        return KeyFault(place, f"this can be repeated, so write it [[{place[-1]}]]")
    if details["type"] == "model_type":
        return KeyFault(place, f"this should be one table, written [{place[-1]}]")
    if details["type"] == "too_long":
        return KeyFault(place, f"there are more than the limit of {details['ctx']['max_length']}")
    message = details["msg"].replace("Input should", "should").replace("a valid ", "a ")
    message = message.replace("less than or equal to", "at most").replace("a integer", "an integer")
    message = message.replace("greater than or equal to", "at least")
    return KeyFault(place, f"{message}, not {repr(details['input'])[:60]}")


def line_of(text: str, place: Place) -> int | None:
    """The line that sets this key, or failing that the nearest table around it."""
    table: Place = ()
    counts: dict[str, int] = {}
    best, depth = None, 0
    for number, line in enumerate(text.lower().split("\n"), 1):
        if header := _HEADER.match(line):
            table = tuple(header[2].split("."))
            if header[1] == "[[":
                counts[header[2]] = counts.get(header[2], -1) + 1
                table += (counts[header[2]],)
            here = table
        elif key := _KEY.match(line):
            here = table + tuple(key[1].split("."))
        else:
            continue
        if here[: len(place)] == place[: len(here)] and min(len(here), len(place)) > depth:
            best, depth = number, min(len(here), len(place))
    return best


def key_of(data: dict[str, Any], place: Place) -> str:
    """The key as --set spells it."""
    parts = []
    value: Any = data
    for part in place:
        try:
            value = value[part]
        except (KeyError, IndexError, TypeError):
            value = None
        name = value.get("name") if isinstance(value, dict) else None
        usable = isinstance(name, str) and name.isprintable() and 0 < len(name) <= 64
        parts.append(str(name if usable else part + 1) if isinstance(part, int) else part)
    return ".".join(parts)
