"""A sweep's folder: its points, its tables and plots, and sweep.json, which lists those."""

import contextlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pe_lab.report.style import file_names
from pe_lab.results.figures.rows import Row
from pe_lab.results.store import disk, result_file
from pe_lab.results.store.folders import Folder
from pe_lab.studies.sweep.point import Outcome
from pe_router.errors import BadInput

ABOUT, TABLE, SUMMARY, UNITS = "sweep.json", "results.csv", "summary.csv", "units.csv"
_POINTS = "points/" + "[0-9a-f]" * 24 + ".json"


def _read(path: Path, *keys: str) -> dict[str, Any] | None:
    """One of our JSON files, if it is whole and has these keys."""
    with contextlib.suppress(BadInput):
        record = result_file.read_json(path) if disk.plain_file(path) else None
        if isinstance(record, dict) and {"format", *keys} <= record.keys():
            return record
    return None


def read_about(folder: Path) -> dict[str, Any] | None:
    return _read(folder.resolve() / ABOUT, "scenario", "vary", "seeds")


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
    def __init__(self, folder: Folder, about: dict[str, Any], plots: Iterable[str]) -> None:
        """`plots` are the stems of those that may be drawn."""
        self._folder = folder
        self._about = about
        self._products = [TABLE, SUMMARY, UNITS, *file_names(plots)]

    def begin(self, keys: list[str], force: bool) -> dict[str, Outcome]:
        """Check the folder for a sweep of these points, and return those that are done."""
        folder = self._folder.path
        stored = {path.stem: _outcome(path) for path in folder.glob(_POINTS)}
        done = {key: outcome for key, outcome in stored.items() if outcome}
        if self._folder.claim("sweep") or done:
            self._folder.claim("report")
            self._folder.adopt(map(_point, [*done, *(stored.keys() & keys)]))
        self._folder.reserve([ABOUT, *self._products, *map(_point, keys)])
        if force:
            self._folder.remove(map(_point, stored))
            done = {}
        elif done.keys() - keys:
            raise BadInput(
                f"{folder} holds another sweep, with other settings or a plug-in that has since "
                "been edited: give another --out, or --force"
            )
        if force or not ((folder / ABOUT).exists() or done):
            self.publish({})
        disk.make_folder(folder / "points")
        return done

    def save_point(self, key: str, labels: Row, outcome: Outcome) -> None:
        record = {"format": result_file.FORMAT, "settings": labels} | outcome
        self._folder.add(_point(key), json.dumps(record))

    def publish(self, files: dict[str, bytes]) -> None:
        """Replace the tables and plots."""
        about = json.dumps({"format": result_file.FORMAT, **self._about}).encode()
        self._folder.publish("sweep", {ABOUT: about} | files)
