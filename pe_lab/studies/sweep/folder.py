"""A sweep's folder: its points, its tables and plots, and sweep.json, which lists those."""

import contextlib
import json
from pathlib import Path
from typing import Any

from pe_lab.results import disk, earlier, store
from pe_lab.results.folders import reserve
from pe_lab.results.rows import Row
from pe_lab.studies.sweep import plots
from pe_lab.studies.sweep.point import Outcome
from pe_router.errors import BadInput

ABOUT, TABLE, SUMMARY = "sweep.json", "results.csv", "summary.csv"
_PRODUCTS = TABLE, SUMMARY, *plots.FILES
_POINTS = "points/" + "[0-9a-f]" * 24 + ".json"


def _read(path: Path, *keys: str) -> dict[str, Any] | None:
    """One of our JSON files, if it is whole and has these keys."""
    with contextlib.suppress(BadInput):
        record = store.read_json(path) if disk.plain_file(path) else None
        if isinstance(record, dict) and {"format", *keys} <= record.keys():
            return record
    return None


def _outcome(path: Path) -> Outcome | None:
    record = _read(path, "settings", "rows") or {}
    try:
        joined = record["rows"][0]["warnings"]  # the only form that the first release stored
    except (LookupError, TypeError):
        return None
    warnings = record.get("warnings", [joined] if joined else [])
    return {"rows": record["rows"], "warnings": warnings, "origin": record.get("origin")}


def _point(key: str) -> str:
    return f"points/{key}.json"


class SweepFolder:
    def __init__(self, folder: Path, about: dict[str, Any]) -> None:
        self._folder = folder
        self._about = about

    def begin(self, keys: list[str], force: bool) -> dict[str, Outcome]:
        """Check the folder for a sweep of these points, and return those that are done."""
        folder = self._folder
        stored = {path.stem: _outcome(path) for path in folder.glob(_POINTS)}
        done = {key: outcome for key, outcome in stored.items() if outcome}
        about = _read(folder / ABOUT, "scenario", "vary", "seeds")
        ours = [ABOUT] if about else []
        if about or done:
            damaged = stored.keys() & keys - done.keys()  # these are run again
            ours += [*self._earlier_products(about), *map(_point, [*done, *damaged])]
        reserve(folder, [ABOUT, *_PRODUCTS, *map(_point, keys)], ours, force=True)
        if force:
            disk.discard_adopted(folder)
            done = {}
        elif done.keys() - keys:
            raise BadInput(
                f"{folder} holds another sweep, with other settings or a plug-in that has since "
                "been edited: give another --out, or --force"
            )
        if not (folder / ABOUT).exists() and not done:
            self.publish({})
        disk.make_folder(folder / "points")
        return done

    def _earlier_products(self, about: dict[str, Any] | None) -> list[str]:
        if about and isinstance(listed := about.get("files"), dict):
            return earlier.unchanged(self._folder, {name: listed.get(name) for name in _PRODUCTS})
        # The first release listed none, and wrote sweep.json only if it came to its end.
        names = []
        table = earlier.columns(self._folder / TABLE)
        if {"seed", "flow", "error"} <= set(table):
            names.append(TABLE)
        if "delay_rounds_mean_low" in earlier.columns(self._folder / SUMMARY):
            names += [SUMMARY, *plots.FILES]
        return names

    def save_point(self, key: str, labels: Row, outcome: Outcome) -> None:
        record = {"format": store.FORMAT, "settings": labels} | outcome
        disk.write_file(self._folder / _point(key), json.dumps(record))

    def publish(self, files: dict[str, bytes]) -> None:
        """Replace the tables and plots. In this order, none is ever there without being listed."""
        for name in _PRODUCTS:
            disk.remove(self._folder / name)
        about = {"format": store.FORMAT, **self._about, "files": earlier.digests(files)}
        disk.write_file(self._folder / ABOUT, json.dumps(about))
        for name, content in files.items():
            disk.write_file(self._folder / name, content)
