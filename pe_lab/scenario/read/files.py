"""The files that a scenario names. It keeps their content, in its table `traces`.

A file's name there is only a label. Two files of one name get two labels, and a file that has been
taken in is never opened again.
"""

import hashlib
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from functools import cache, reduce
from itertools import count
from operator import getitem
from pathlib import Path
from typing import Any

from pe_lab.scenario.faults import KeyFault, Place, at
from pe_lab.scenario.read import imported_graph, logs, size_cdf, trace

_READERS: dict[str, Callable[[Path], str]] = {
    "trace": trace.read_packed,
    "delay_trace": lambda path: logs.pack(logs.read_delays(path)),
    "cdf": size_cdf.read_packed,
    "graph": imported_graph.read_packed,
}


class _Here(str):
    """A name that a setting gave. It leads from the working directory, and is read afresh."""


def mentions(data: Any, keys: Collection[str], place: Place = ()) -> Iterator[tuple[Place, str]]:
    """Each place in plain data where one of these keys has text, with that key.

    A key may be dotted, as a setting's is. A plug-in's options are its own, whatever their names.
    """
    for key, value in enumerate(data) if isinstance(data, list) else data.items():
        parts = str(key).lower().split(".")
        if "options" in parts[:-1] or parts[-1] in ("options", "traces", "given"):
            continue
        if isinstance(value, list | dict):
            yield from mentions(value, keys, (*place, key))
        elif isinstance(value, str) and parts[-1] in keys:
            yield (*place, key), parts[-1]


def value_at(data: Any, place: Place) -> Any:
    return reduce(getitem, place, data)


def mark_names(settings: dict[str, Any], data: dict[str, Any]) -> None:
    """A table or a list may be the scenario's own, changed, and then its names are too."""
    own = {value_at(data, place) for place, _ in mentions(data, _READERS)}
    for place, _ in mentions(settings, _READERS):
        name = value_at(settings, place)
        if len(place) == 1 or (name not in own and os.path.exists(os.path.expanduser(name))):
            value_at(settings, place[:-1])[place[-1]] = _Here(name)


def digest(file: Path) -> str | None:
    """None if it cannot be read."""
    with suppress(OSError):
        return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else None
    return None


def label(key: str, name: str) -> str:
    """One file may give both rates and delays, so the label has the key too."""
    return name if key == "trace" else f"{key}:{name}"


def content(traces: Mapping[str, str], key: str, name: str) -> str:
    if label(key, name) not in traces:
        raise KeyFault((key,), "the file was not loaded: use pe_lab.load or pe_lab.vary")
    return traces[label(key, name)]


def take_in(data: dict[str, Any], folder: Path) -> None:
    """Make `traces` hold just the files that the data names. A new one is sought in `folder`."""
    kept, traces = data.get("traces", {}), dict[str, str]()
    read = cache(lambda key, file: _READERS[key](file))  # many links may name one file
    named = [(place, key, value_at(data, place)) for place, key in mentions(data, _READERS)]
    for place, key, name in sorted(named, key=lambda each: isinstance(each[2], _Here)):
        with at(*place[2:] if place[0] == "edge_settings" else place):
            if isinstance(name, _Here):
                packed = read(key, Path(os.path.expanduser(name)))
            elif (packed := kept.get(label(key, name))) is None:
                packed = read(key, folder / os.path.expanduser(name))
        names = (f"{name} ({number})" if number > 1 else str(name) for number in count(1))
        free = next(n for n in names if traces.setdefault(label(key, n), packed) == packed)
        value_at(data, place[:-1])[place[-1]] = free
    data["traces"] = traces


def know_by_content(data: dict[str, Any]) -> None:
    """Put a digest of each file's content in the place of its name, and remove `traces`."""
    traces = data.pop("traces")
    known = cache(lambda key, name: hashlib.sha256(content(traces, key, name).encode()).hexdigest())
    for place, key in mentions(data, _READERS):
        value_at(data, place[:-1])[place[-1]] = known(key, value_at(data, place))
