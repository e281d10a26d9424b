"""Finds a scenario, and takes it through its rooms: read, schema, plan, and explain for a fault."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pe_lab.scenario.explain import messages
from pe_lab.scenario.faults import KeyFault, Place, suggest
from pe_lab.scenario.plan import make_plan
from pe_lab.scenario.read import files, overrides
from pe_lab.scenario.read.text import read_text
from pe_lab.scenario.read.toml import read_toml
from pe_lab.scenario.schema import Scenario
from pe_lab.scenario.schema.defaults import EARLIER, disciplines
from pe_lab.scenario.schema.fields import checked
from pe_lab.scenario.schema.plugin_names import plugins_by_place
from pe_lab.scenario.stored import given_in
from pe_router.errors import BadInput
from pe_router.plugins import live
from pe_router.plugins.files import is_sibling

Source = Scenario | str | os.PathLike[str]
"""A scenario, a file or a shipped name."""
MAX_RESULT_BYTES = 256 << 20
SHIPPED = Path(__file__).parent.parent / "topologies"


def shipped() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def load(
    source: str | os.PathLike[str] | Mapping[str, Any], settings: Mapping[str, Any] | None = None
) -> Scenario:
    """Read a scenario file, a shipped scenario by name, or the scenario in a result or its file.

    `settings` changes keys as --set does: {"router.discipline": "fifo"}.
    """
    if isinstance(source, Mapping) and isinstance(source.get("scenario"), dict):
        return from_dict(source["scenario"], settings)
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise BadInput(f"give a name, a path or a result, not a {kind}; from_dict takes data")
    path = _locate(os.fspath(source))
    data, text = (_from_result(path), "") if path.suffix.lower() == ".json" else read_toml(path)
    return _build(data, settings, path.parent, path, text)


def as_scenario(source: Source) -> Scenario:
    return source if isinstance(source, Scenario) else load(source)


def vary(scenario: Source, settings: Mapping[str, Any]) -> Scenario:
    """A copy of the scenario with these keys changed. A value of None removes a key."""
    scenario = as_scenario(scenario)
    return _build(scenario.as_given(), settings, scenario._home, presumed=scenario._presumed)


def from_dict(data: Mapping[str, Any], settings: Mapping[str, Any] | None = None) -> Scenario:
    """A scenario from the data that a file would hold."""
    if not isinstance(data, Mapping):
        raise BadInput(f"give a dictionary, not a {type(data).__name__}; load takes a name")
    return _build(_plain(data), settings, Path())


def _plain(value: Any) -> Any:
    """A copy in the types that a file gives. Notebooks bring NumPy's numbers, tuples and paths."""
    if isinstance(value, type):
        return live.name_of(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _locate(source: str) -> Path:
    if os.path.exists(source) and not (os.path.isdir(source) and source in shipped()):
        return Path(source)
    name = source.lower().removesuffix(".toml")
    if name in shipped():
        return SHIPPED / f"{name}.toml"
    hint = "" if "/" in source else f", and no shipped scenario; {suggest(name, shipped())}"
    raise BadInput(f"there is no file {source}{hint}")


def _from_result(path: Path) -> dict[str, Any]:
    try:
        data = json.loads(read_text(path, MAX_RESULT_BYTES)[0])["scenario"]
    except BadInput:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        data = None
    if not isinstance(data, dict):
        raise BadInput(f"{path} is not a result: give a result.json, or a scenario in TOML")
    return data


def _build(
    data: dict[str, Any],
    settings: Mapping[str, Any] | None,
    home: Path,
    file: Path | None = None,
    text: str = "",
    presumed: Sequence[str] = (),
) -> Scenario:
    settings = _plain(settings or {})
    if not _is_utf8(settings):
        raise BadInput("a setting's key or value is not UTF-8 text")
    changed: set[Place] = set()
    scenario = None
    try:
        data, kept = given_in(data)
        files.mark_names(settings, data)
        holders = {name for name in disciplines(data) if ":" in name or name in EARLIER}
        changed = _apply(data, settings)
        presumed = [key for key in (*presumed, *kept) if ("router", key) not in changed]
        if presumed and not holders & disciplines(data):
            overrides.apply(data, {f"router.{key}": None for key in presumed})
            presumed = []
        checked(Scenario.model_validate, data)  # before any file is opened
        files.take_in(data, home)
        scenario = checked(Scenario.model_validate, data)
        folder = _folder(scenario, home, changed)
        scenario = scenario.model_copy(update={"folder": folder})
        scenario._home, scenario._presumed = home.resolve(), presumed
        make_plan(scenario)
    except KeyFault as fault:
        where, place = "", fault.place
        if file and not any(key[: len(place)] == place[: len(key)] for key in changed):
            line = messages.line_of(text, _as_written(place, scenario))
            where = f"{file}:{line}: " if line else f"{file}: "
        key = messages.key_of(data, place)
        raise BadInput(f"{where}{key}: {messages.with_pointer(fault)}") from None
    return scenario


def _apply(data: dict[str, Any], settings: dict[str, Any]) -> set[Place]:
    """A graph's edges are not in the data, so the settings for them are kept, to be made on it."""
    of_edges = {
        key: value for key, value in settings.items() if key.lower().split(".")[0] == "edge"
    }
    graphs = [value for key, value in (*data.items(), *settings.items()) if key.lower() == "graph"]
    earlier = data.get("edge_settings", [])
    if not (of_edges and isinstance(earlier, list) and (earlier or any(graphs[-1:]))):
        return overrides.apply(data, settings)
    data["edge_settings"] = [*earlier, of_edges]
    others = {key: value for key, value in settings.items() if key not in of_edges}
    return overrides.apply(data, others) | {("edge",), *((key,) for key in of_edges)}


def _is_utf8(data: object) -> bool:
    """Bytes of a command line that are not arrive as lone surrogates."""
    try:
        json.dumps(data, ensure_ascii=False, default=str).encode()
    except UnicodeEncodeError:
        return False
    return True


def _as_written(place: Place, scenario: Scenario | None) -> Place:
    """Once the scenario has been read, a graph's edges count before those of its file."""
    if not (scenario and place[:1] == ("edge",) and len(place) > 1 and scenario.graph):
        return place
    ends = scenario.own_edge_keys([])[int(place[1]) :][:1]
    own = [
        n
        for n, edge in enumerate(scenario.own_edges)
        if edge.between in (e["between"] for e in ends)
    ]
    return ("edge", own[-1], *place[2:]) if own else ("graph",)


def _folder(scenario: Scenario, home: Path, changed: set[Place]) -> str:
    """Where its plug-ins and programs are: beside it, or here if its plug-ins are only here."""
    own, here = Path(scenario.folder or home).resolve(), Path().resolve()
    found: dict[Path, tuple[Place, str]] = {}
    named = plugins_by_place(scenario.spelt_out())
    for place, name in named.items():
        if folders := [each for each in (own, here) if is_sibling(name.partition(":")[0], each)]:
            found.setdefault(folders[0], (place, name))
    if len(found) > 1:
        (_, one), (place, other) = found[own], found[here]
        raise KeyFault(
            place, f'"{one}" is in {own}, and "{other}" in {here}: put them in one folder'
        )
    if named:
        return str(next(iter(found), own if changed.isdisjoint(named) else here))
    programs = [name for place, name in scenario.programs().items() if place not in changed]
    return str(own) if any(os.path.isfile(own / name) for name in programs) else ""
