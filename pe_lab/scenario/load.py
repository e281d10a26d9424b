"""Finds and reads scenarios: a TOML file, a shipped one by name, or a stored result."""

import json
import os
import re
import sys
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pe_lab.scenario.explain import messages
from pe_lab.scenario.explain.pointers import with_pointer
from pe_lab.scenario.faults import KeyFault, Place, at, suggest
from pe_lab.scenario.plan import make_plan, wires
from pe_lab.scenario.read import imported_graph, logs, overrides, trace
from pe_lab.scenario.read.size_cdf import cdfs_to_store
from pe_lab.scenario.read.text import read_text
from pe_lab.scenario.schema import Scenario
from pe_lab.scenario.schema.flow_tables import CommandFlow
from pe_lab.scenario.schema.plugin_names import plugins_by_place
from pe_lab.scenario.schema.stored_defaults import is_spelt_out, without_defaults
from pe_router.errors import BadInput
from pe_router.plugins import live
from pe_router.plugins.files import is_sibling

Source = Scenario | str | os.PathLike[str]
"""A scenario, a file or a shipped name."""
MAX_BYTES = 1 << 20
MAX_RESULT_BYTES = 256 << 20
SHIPPED = Path(__file__).parent.parent / "topologies"
_BOOLEAN = re.compile(r"^(\s*[\w.]+\s*=\s*)(true|false)\b", re.IGNORECASE | re.MULTILINE)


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
    if path.suffix.lower() == ".json":
        return _validate(_from_result(path), settings, path, "")
    text, guessed = read_text(path, MAX_BYTES)
    try:
        data = _lower_keys(tomllib.loads(_BOOLEAN.sub(lambda m: m[1] + m[2].lower(), text)), path)
    except BadInput:
        raise
    except (ValueError, RecursionError) as error:
        raise BadInput(_syntax_fault(path, text, error)) from None
    if not data:
        raise BadInput(f"{path} sets nothing: is it the right file?")
    if guessed and not str(data).isascii():
        print(f"warning: {path} is not UTF-8, and was read as Windows-1252", file=sys.stderr)
    return _validate(data, settings, path, text)


def as_scenario(source: Source) -> Scenario:
    return source if isinstance(source, Scenario) else load(source)


def vary(scenario: Source, settings: Mapping[str, Any]) -> Scenario:
    """A copy of the scenario with these keys changed. A value of None removes a key."""
    return _validate(as_scenario(scenario).as_given(), settings, None, "")


def from_dict(data: Mapping[str, Any], settings: Mapping[str, Any] | None = None) -> Scenario:
    """A scenario from the data that a file would hold."""
    return _validate(_plain(data), settings, None, "")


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


def _lower_keys(value: Any, path: Path) -> Any:
    if isinstance(value, list):
        return [_lower_keys(entry, path) for entry in value]
    if not isinstance(value, dict):
        return value
    lowered: dict[str, Any] = {}
    for key, entry in value.items():
        if key.lower() in lowered:
            raise BadInput(f'{path}: "{key}" is also written in another letter case: use one')
        verbatim = key.lower() in ("options", "traces")
        lowered[key.lower()] = entry if verbatim else _lower_keys(entry, path)
    return lowered


def _syntax_fault(path: Path, text: str, error: Exception) -> str:
    found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
    if not found:
        return f"{path}: this is not TOML: {str(error)[:100]}"
    line = text.split("\n")[int(found[2]) - 1].strip()
    key, equals, value = line.partition("#")[0].partition("=")
    hint = "check its TOML syntax"
    if re.search("[“”‘’]", line):  # noqa: RUF001
        hint = 'use straight quotes (")'
    elif "\u00a0" in line:
        hint = "it holds a no-break space: type a plain one"
    elif "overwrite" in found[1] or "twice" in found[1]:
        hint = "it is already set above, so remove one"
    elif re.fullmatch(r"\s*\d+,\d+\s*", value):
        hint = "use a point for decimals"
    elif equals and value.strip() and not re.search("[\"'[{]", value):
        hint = f'put the value in quotes: {key.strip()} = "{value.strip()}"'
    return f"{path}:{found[2]}: cannot read {line[:60]!r} ({found[1].lower()}); {hint}"


def _validate(
    data: dict[str, Any], settings: Mapping[str, Any] | None, path: Path | None, text: str
) -> Scenario:
    changed: set[Place] = set()
    settings = _plain(settings or {})
    if not _is_utf8(settings):
        raise BadInput("a setting's key or value is not UTF-8 text")
    if is_spelt_out(data):
        # A plug-in that is being replaced has no say in which keys were only its defaults.
        replaced = any(key.lower().endswith("discipline") for key in settings)
        data = without_defaults(data, lambda name: ()) if replaced else without_defaults(data)
    folder = path.parent if path and "graph" not in settings else Path()
    if new_graph := "graph" in settings:
        data["graph"] = settings.pop("graph")
        changed.add(("graph",))
    own_edges: dict[int, int] = {}
    try:
        with at("graph"):
            own_edges, pairs = imported_graph.take_in(data, folder, new_graph, [*settings.items()])
        for key, value in pairs:
            changed.update(overrides.apply(data, key, _plain(value)))
        try:
            scenario = _with_files(Scenario.model_validate(data), path, changed)
        except ValidationError as error:
            raise with_pointer(messages.first_fault(error)) from None
        make_plan(scenario)
    except KeyFault as fault:
        where = ""
        was_set = any(key[: len(fault.place)] == fault.place[: len(key)] for key in changed)
        if path and not was_set:
            line = messages.line_of(text, _as_written(fault.place, own_edges))
            where = f"{path}:{line}: " if line else f"{path}: "
        raise BadInput(f"{where}{messages.key_of(data, fault.place)}: {fault}") from None
    return scenario


def _is_utf8(data: object) -> bool:
    """Bytes of a command line that are not arrive as lone surrogates."""
    try:
        json.dumps(data, ensure_ascii=False, default=str).encode()
    except UnicodeEncodeError:
        return False
    return True


def _as_written(place: Place, own_edges: dict[int, int]) -> Place:
    """A graph's edges come before those of the scenario's file."""
    if place[:1] != ("edge",) or len(place) < 2 or not isinstance(place[1], int):
        return place
    return ("edge", own_edges[place[1]], *place[2:]) if place[1] in own_edges else ("graph",)


def _with_files(scenario: Scenario, path: Path | None, changed: set[Place]) -> Scenario:
    """Take in the traces. A name in a file is relative to that file, and any other to here."""
    folder = path.parent if path else Path()
    traces = _traces(scenario, folder, changed) | cdfs_to_store(scenario, folder, changed)
    plugins = _plugin_folder(scenario, Path(scenario.folder or folder), changed) or scenario.folder
    if path and not plugins and _runs_a_program_in(folder, scenario, changed):
        plugins = str(folder.resolve())
    return scenario.model_copy(update={"traces": traces, "folder": plugins})


def _plugin_folder(scenario: Scenario, own: Path, changed: set[Place]) -> str:
    """The scenario's own, or this one if its plug-ins are only here."""
    homes: dict[Path, tuple[Place, str]] = {}
    named = plugins_by_place(scenario.as_given())
    for place, name in named.items():
        for folder in (own, Path()):
            if is_sibling(name.partition(":")[0], folder):
                homes.setdefault(folder.resolve(), (place, name))
                break
    if len(homes) > 1:
        first, second = own.resolve(), Path().resolve()
        (_, one), (place, other) = homes[first], homes[second]
        raise KeyFault(
            place, f'"{one}" is in {first}, and "{other}" in {second}: put them in one folder'
        )
    if not homes and not changed.isdisjoint(named):
        return str(Path.cwd())
    return str(next(iter(homes), own.resolve())) if named else ""


def _traces(scenario: Scenario, folder: Path, changed: set[Place]) -> dict[str, str]:
    traces = {k: v for k, v in scenario.traces.items() if k.startswith(imported_graph.PREFIX)}
    read = cache(_read_packed)  # many links may name one file
    for place, table in scenario.link_tables().items():
        for key, name in (("trace", table.trace), ("delay_trace", table.delay_trace)):
            if name is None:
                continue
            stored, was_set = wires.stored_name(key, name), (*place, key) in changed
            if was_set or stored not in scenario.traces:
                file = (Path() if was_set else folder) / os.path.expanduser(name)
                with at(*place, key):
                    traces[stored] = read(key, file)
            else:
                traces[stored] = scenario.traces[stored]
    return traces


def _read_packed(key: str, file: Path) -> str:
    return trace.read_packed(file) if key == "trace" else logs.pack(logs.read_delays(file))


def _runs_a_program_in(folder: Path, scenario: Scenario, changed: set[Place]) -> bool:
    """Whether the file names a program by a path, as in ./script, that leads from this folder."""
    programs = [
        words[0]
        for index, flow in enumerate(scenario.flow)
        if isinstance(flow, CommandFlow)
        for key, words in (("command", flow.command), ("server", flow.server))
        if words and ("flow", index, key) not in changed
    ]
    relative = [name for name in programs if "/" in name and not os.path.isabs(name)]
    return any(os.path.isfile(folder / name) for name in relative)
