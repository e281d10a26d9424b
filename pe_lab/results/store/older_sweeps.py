"""Brings the sweeps of earlier releases to today's layout, as they are read.

Their points do not say which run they are. Each is named by a hash of its spelt-out scenario, which
`_name` computes again. The first release also stored no `warnings`, `origin` or `round_ms`, and
wrote sweep.json only if it came to its end.
"""

import contextlib
import json
import os
from collections.abc import Callable, Iterable, Mapping
from hashlib import sha256
from pathlib import Path

from pe_lab.results.figures.rows import Row
from pe_lab.results.store import older_folders
from pe_lab.scenario.load import vary
from pe_lab.scenario.read.overrides import parse_value
from pe_lab.scenario.schema import Scenario, defaults
from pe_lab.scenario.schema.flow_tables import flow_table
from pe_router.errors import BadInput
from pe_router.plugins import live

_ALWAYS_HASHED = (
    *("discipline", "capacity", "options", "intake", "parser", "trading_periods", "seller_share"),
    *("keep_flow_order", "pairing", "target", "interval", "ecn"),
)
"""Keys of [router]. Any other was hashed only if it was not at its default."""


def has_table(folder: Path) -> bool:
    """Whether a sweep's results.csv is there, which may be all that an unfinished one left."""
    columns = older_folders.columns(Path(os.path.realpath(folder), "results.csv"))
    return {"seed", "flow", "error"} <= set(columns)


def upgrade_row(row: Row) -> Row:
    if row.get("round_ms") or not row.get("delay_rounds_mean"):
        return row
    return row | {"round_ms": row["delay_ms_mean"] / row["delay_rounds_mean"]}


def upgrade_point(point: Row) -> Row:
    """Complete its outcome."""
    joined = point["rows"][0]["warnings"]
    lacking = {"warnings": [joined] if joined else [], "origin": None}
    return lacking | point | {"rows": list(map(upgrade_row, point["rows"]))}


def stamp_points(
    points: Mapping[str, Row],
    about: Row,
    base: Scenario,
    emulated: bool,
    *,
    asked: Iterable[tuple[Row, Scenario]],
    stamp: Callable[[Scenario], Row],
    same_base: Callable[[], bool],
) -> dict[str, Row]:
    """Those of the points that have no stamp, each with that of the run that its name proves.

    That run is `base` with the point's own settings, or else one that is `asked` for. A point with
    no proof has no `key`, and has no `base` either unless sweep.json vouches for it.
    """
    stamped: dict[str, Row] = {}
    runs: dict[str, Scenario] = {}
    for file, point in points.items():
        if "key" in point:
            continue
        name, labels, origin = Path(file).stem, point["settings"], point["origin"]
        own = varied(base, labels)
        if own and _name(own, emulated, about, labels) == name:
            found: Row = stamp(own) | ({} if _is_certain(own) else {"key": None, "spelt": None})
        else:
            runs |= {_name(run, emulated, about, its): run for its, run in asked}
            if name in runs and _is_certain(runs[name]):
                found = stamp(runs[name]) | {"base": None}
            else:
                # Without an origin, nothing else would show that its plug-in has been edited.
                ours = stamp(base)["base"] if origin and same_base() else None
                found = {"base": ours, "key": None, "spelt": None, "uses": {}}
        then = {
            live.short_name(key): each for key, each in (origin or {}).get("plugins", {}).items()
        }
        stamped[file] = point | found | {"uses": found["uses"] | then}
    return stamped


def _settings(labels: Row) -> Row:
    return {
        key: parse_value(each) if isinstance(each, str) else each for key, each in labels.items()
    }


def varied(base: Scenario, labels: Row) -> Scenario | None:
    """The run that a point's settings give today, or None if they are refused."""
    with contextlib.suppress(BadInput):
        return vary(base, _settings(labels))
    return None


def as_hashed(spelt: Row) -> Row:
    """A spelt-out scenario of any release, in the form that was hashed, less a graph's record."""
    usual = defaults.of_disciplines(spelt, lambda plugin: ()) | {"aggregates": True}
    then = defaults.EARLIER.get(spelt["router"].get("discipline"), {})
    router = dict.fromkeys(_ALWAYS_HASHED) | {
        key: value
        for key, value in (usual | spelt["router"]).items()
        if key in _ALWAYS_HASHED or value not in (usual.get(key), then.get(key))
    }
    traces = {key: text for key, text in spelt["traces"].items() if not key.startswith("graph:")}
    return spelt | {"router": router, "traces": traces, "flow": list(map(_flow, spelt["flow"]))}


def _flow(keys: Row) -> Row:
    """No flow had timing noise. One that has it keeps the key, so it takes no older run's name."""
    if "timing_noise" in keys and flow_table(keys).has_noise():
        return keys
    return {key: value for key, value in keys.items() if key != "timing_noise"}


def _graph_record(run: Scenario, about: Row, labels: Row) -> str:
    """It repeats what the hashed edges say, so a wrong one can only fail to match."""
    then = {"own": about.get("scenario", {}).get("edge", []), "settings": []}
    for key, text in about.get("scenario", {}).get("traces", {}).items():
        then |= json.loads(text) if key.startswith("graph:") else {}
    of_edges = [each for each in _settings(labels).items() if each[0].lower().startswith("edge")]
    counts = [note for note in run.imported.notes if note[0].isdigit()]  # it had no other notes
    record = {
        "routers": list(dict.fromkeys(end for edge in run.imported.edges for end in edge.between)),
        "notes": [f"In {Path(run.graph or '').name}, {note}." for note in counts],
    }
    return json.dumps(record | {"own": then["own"], "settings": then["settings"] + of_edges})


def _name(run: Scenario, emulated: bool, about: Row, labels: Row) -> str:
    data = as_hashed(run.spelt_out())
    if run.graph:
        with contextlib.suppress(AttributeError, TypeError, ValueError):  # sweep.json is damaged
            data["traces"][f"graph:{run.graph}"] = _graph_record(run, about, labels)
    for table in (data["router"], data.get("reverse", {})):
        module, colon, name = table.get("discipline", "").partition(":")
        if colon and (file := Path(run.folder, f"{module}.py")).is_file():
            source = file.read_text(encoding="utf-8", errors="replace").encode()
            table["discipline"] = f"{module}_{sha256(source).hexdigest()[:8]}:{name}"
            data["folder"] = ""
    return sha256(json.dumps([data, emulated], sort_keys=True).encode()).hexdigest()[:24]


def _is_certain(run: Scenario) -> bool:
    """False if another run has its name, because the hash took our default for a plug-in's own.

    A subclass of Pie has one name with no `target`, which is 15 ms, and with "5ms".
    """
    data = run.spelt_out()
    try:
        shared = defaults.of_disciplines(
            data, lambda plugin: defaults.of_loaded(plugin, run.folder)
        )
    except BadInput:
        return False
    assumed = defaults.of_disciplines(data, lambda plugin: ()).items()
    return all(key in shared or data["router"].get(key, value) != value for key, value in assumed)
