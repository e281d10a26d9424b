"""A sweep's folder: its points, its tables and plots, and sweep.json, which lists those."""

import contextlib
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pe_lab.report.style import file_names
from pe_lab.results.figures.rows import Row
from pe_lab.results.store import disk, earlier, result_file
from pe_lab.results.store.folders import reserve
from pe_lab.studies.sweep.point import Outcome
from pe_router.errors import BadInput

ABOUT, TABLE, SUMMARY, UNITS = "sweep.json", "results.csv", "summary.csv", "units.csv"
_PRODUCT = re.compile(r"(results|summary|units)\.csv|\w+\.(png|pdf)")
_FIRST_PLOTS = file_names(["delay", "throughput", "money", "wealth"])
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
    def __init__(self, folder: Path, about: dict[str, Any], plots: Iterable[str]) -> None:
        """`plots` are the stems of those that may be drawn."""
        self._folder = folder
        self._about = about
        self._products = [TABLE, SUMMARY, UNITS, *file_names(plots)]

    def begin(self, keys: list[str], force: bool) -> dict[str, Outcome]:
        """Check the folder for a sweep of these points, and return those that are done."""
        folder = self._folder
        stored = {path.stem: _outcome(path) for path in folder.glob(_POINTS)}
        done = {key: outcome for key, outcome in stored.items() if outcome}
        about = read_about(folder)
        ours = [ABOUT] if about else []
        needed = [ABOUT, *self._products, *map(_point, keys)]
        if about or done:
            damaged = stored.keys() & keys - done.keys()  # these are run again
            outdated = [*self._earlier_products(about), *earlier.report_files(folder)]
            ours += [*outdated, *map(_point, [*done, *damaged])]
            self._products += outdated
        reserve(folder, needed, ours, force=True)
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
            products = {name: listed[name] for name in listed if _PRODUCT.fullmatch(name)}
            return earlier.unchanged(self._folder, products)
        # The first release listed none, and wrote sweep.json only if it came to its end.
        names = []
        table = earlier.columns(self._folder / TABLE)
        if {"seed", "flow", "error"} <= set(table):
            names.append(TABLE)
        if "delay_rounds_mean_low" in earlier.columns(self._folder / SUMMARY):
            names += [SUMMARY, *_FIRST_PLOTS]
        return names

    def save_point(self, key: str, labels: Row, outcome: Outcome) -> None:
        record = {"format": result_file.FORMAT, "settings": labels} | outcome
        disk.write_file(self._folder / _point(key), json.dumps(record))

    def publish(self, files: dict[str, bytes]) -> None:
        """Replace the tables and plots. In this order, none is ever there without being listed."""
        for name in reversed(self._products):
            disk.remove(self._folder / name)
        if earlier.PAGE in self._products:
            disk.remove_if_empty(self._folder / "report")
        about = {"format": result_file.FORMAT, **self._about, "files": earlier.digests(files)}
        disk.write_file(self._folder / ABOUT, json.dumps(about))
        for name, content in files.items():
            disk.write_file(self._folder / name, content)
