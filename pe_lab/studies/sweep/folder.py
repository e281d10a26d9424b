"""The points that a sweep's folder holds: which are done, and which belong to another sweep.

A point's file has its `settings`, its outcome, and what it is known by: `base`, a hash of the
scenario before any key was varied, and the fields of `Point.stamp`. A point of another base never
joins the table under its own settings, but lends its outcome to a cell that is the same run.
"""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pe_lab.results.figures.column_units import figure_of
from pe_lab.results.figures.rows import Row
from pe_lab.results.store import disk, older_sweeps, result_file
from pe_lab.results.store.folders import Folder
from pe_lab.scenario.load import from_dict, vary
from pe_lab.scenario.schema import Scenario
from pe_lab.studies.sweep.point import Cell, Point, digest, label, spelling
from pe_router.errors import BadInput

ABOUT, TABLE, SUMMARY, UNITS = "sweep.json", "results.csv", "summary.csv", "units.csv"
_POINTS = "points/" + "[0-9a-f]" * 24 + ".json"
_MOST_NAMED = 4


def _read(path: Path, *keys: str) -> Row:
    """One of our JSON files. It is empty unless the file is whole and has these keys."""
    with contextlib.suppress(BadInput):
        record = result_file.read_json(path) if disk.plain_file(path) else None
        if isinstance(record, dict) and {"format", *keys} <= record.keys():
            return record
    return {}


def read_about(folder: Path) -> Row:
    about = _read(folder.resolve() / ABOUT, "scenario", "vary", "seeds")
    axes = about.get("vary")
    whole = isinstance(axes, dict) and all(isinstance(values, list) for values in axes.values())
    return about if whole else {}


def _read_point(path: Path) -> Row:
    with contextlib.suppress(LookupError, TypeError, AttributeError):
        point = older_sweeps.upgrade_point(_read(path, "settings", "rows"))
        stamp = [point["key"], point["base"], point["spelt"]] if "key" in point else []
        digests = [*point["uses"].values()] if stamp else []
        if origin := point["origin"]:
            digests += [origin["release"], origin["commit"], *origin["plugins"].values()]
        texts = [*point["warnings"], *(row["flow"] for row in point["rows"]), *stamp, *digests]
        figures = [row[key] for row in point["rows"] for key in row if figure_of(key)]
        if (
            isinstance(point["settings"]["seed"], int)
            and all(isinstance(each, str | None) for each in texts)
            and all(isinstance(each, int | float | None) for each in figures)
        ):
            return point
    return {}


def _base_of(scenario: Scenario, emulated: bool) -> str:
    return digest(scenario.identity() | {"seed": None}, emulated)


def without_noise(folder: Path, scenario: Scenario, emulated: bool) -> Scenario | None:
    """The scenario with its default timing noise turned off, if the folder's runs had none.

    Those of earlier releases, which have no stamp, never had any.
    """
    unsaid = [flow for flow in scenario.flow if "timing_noise" not in flow.given()]
    if not any(flow.has_noise() for flow in unsaid):
        return None
    exact = vary(scenario, {f"flow.{flow.name}.timing_noise": False for flow in unsaid})
    base, points = _base_of(exact, emulated), filter(None, map(_read_point, folder.glob(_POINTS)))
    return exact if any(point.get("base", base) == base for point in points) else None


class SweepFolder:
    def __init__(self, folder: Folder, scenario: Scenario, emulated: bool) -> None:
        self._folder, self._scenario, self._emulated = folder, scenario, emulated
        self._base = _base_of(scenario, emulated)
        self.about = read_about(folder.path)
        self.points: dict[str, Row] = {}
        """By their files' names, as they were found."""

    def _name(self, labels: Row) -> str:
        return f"points/{digest(self._base, _texts(labels))}.json"

    def open(self, cells: list[Cell], products: list[str], force: bool) -> None:
        """Refuse unless these cells and products may be written. `force` discards every point."""
        folder = self._folder
        found = {f"points/{path.name}": _read_point(path) for path in folder.path.glob(_POINTS)}
        self.points = {name: point for name, point in found.items() if point}
        names = [self._name(cell.labels) for cell in cells if cell.point]
        if folder.claim("sweep") or self.points:
            folder.claim("report")
            folder.adopt([*self.points, *found.keys() & names])  # a damaged one is run again
        folder.reserve([ABOUT, TABLE, SUMMARY, UNITS, *products, *names])
        if force:
            folder.remove(found)
            self.points, self.about = {}, {}
        disk.make_folder(folder.path / "points")

    def resume(self, cells: list[Cell]) -> list[Cell]:
        """Give the cells that are done their outcomes. Returns the other cells of their table.

        Those are the stored ones that vary the same keys. One has no outcome if it is unusable.
        """
        upgraded = self._upgrade(cells)
        self.points |= upgraded
        self._check(cells)
        for name, point in upgraded.items():
            if point["key"]:
                self._folder.add(name, json.dumps(point))
        points = sorted(self.points.values(), key=lambda each: bool(each["key"]))  # usable last
        ours = {_texts(each["settings"]): each for each in points if each["base"] == self._base}
        by_key = {each["key"]: each for each in points}
        by_key |= {each["spelt"]: each for each in points if each["base"] != self._base}
        for cell in cells:
            stored = ours.pop(_texts(cell.labels), {})
            if cell.point and stored.get("key"):
                cell.outcome = stored
            elif cell.point:
                cell.outcome = by_key.get(cell.point.key) or by_key.get(cell.point.spelt)
                self.save(cell)
        keys = cells[0].labels.keys()
        return [
            Cell({key: each["settings"][key] for key in keys}, None, each if each["key"] else None)
            for each in ours.values()
            if each["settings"].keys() == keys
        ]

    def _stamp(self, point: Point) -> Row:
        return {"base": self._base} | point.stamp(self._scenario)

    def _upgrade(self, cells: list[Cell]) -> dict[str, Row]:
        return older_sweeps.stamp_points(
            self.points,
            self.about,
            self._scenario,
            self._emulated,
            asked=((cell.labels, from_dict(cell.point.scenario)) for cell in cells if cell.point),
            stamp=lambda run: self._stamp(Point.of(run, self._emulated)),
            same_base=lambda: self._changes() == [],
        )

    def _check(self, cells: list[Cell]) -> None:
        """Refuse to mix the runs of two scenarios, or of two versions of a file."""
        asked = {_texts(cell.labels): self._stamp(cell.point) for cell in cells if cell.point}
        used = {pair for stamp in asked.values() for pair in stamp["uses"].items()}
        names = dict(used)
        for each in self.points.values():
            if each["uses"].keys() - names.keys() and each["base"] == self._base:
                # Its values are not asked for, but their rows stay, so their files count too.
                run = older_sweeps.varied(self._scenario, each["settings"])
                names |= self._stamp(Point.of(run, self._emulated))["uses"] if run else {}
            for name, _ in each["uses"].items() - used - names.items():
                if name in names:
                    raise self._refusal(f"runs of {name}, which has since been edited")
        ours = [each for each in self.points.values() if each["base"] == self._base]
        known = {each[key] for each in (*asked.values(), *ours) for key in ("key", "spelt")}
        for each in self.points.values():
            if each["base"] != self._base:
                if not {each["key"], each["spelt"]} & known - {None}:
                    changes = self._changes() or ["other settings, or a file since edited"]
                    changes[_MOST_NAMED:] = ["and more"] if changes[_MOST_NAMED:] else []
                    raise self._refusal(f"another sweep ({'; '.join(changes)})")
            elif each["key"] not in (None, asked.get(_texts(each["settings"]), each)["key"]):
                raise self._refusal(f"another run as {label(each['settings'])}")

    def _refusal(self, what: str) -> BadInput:
        return BadInput(f"{self._folder.path} holds {what}: give another --out, or --force")

    def _changes(self) -> list[str] | None:
        """How the scenario and the engine differ from those in sweep.json, if that can be read."""
        try:
            then, now = self.about["scenario"], self._scenario.to_dict()
            if "given" not in then:
                then, now = map(older_sweeps.as_hashed, (then, self._scenario.spelt_out()))
            files = now["traces"].items()
            edited = [name for name, text in files if then["traces"].get(name, text) != text]
            apart = dict.fromkeys(("seed", "folder", "traces"))
            then, now = then.get("given", then) | apart, now.get("given", now) | apart
        except (AttributeError, LookupError, TypeError):
            return None
        changes = list(_differences(then, now))
        if self.about.get("emulated") != self._emulated:
            changes.append(f"it ran on the {'simulator' if self._emulated else 'emulator'}")
        return changes + [f"{name} has since been edited" for name in edited]

    def save(self, cell: Cell) -> None:
        """A point that failed is not stored, so resuming tries it again."""
        if cell.point and cell.outcome and "rows" in cell.outcome:
            record = {"format": result_file.FORMAT} | cell.outcome | self._stamp(cell.point)
            record["settings"] = cell.labels
            self._folder.add(self._name(cell.labels), json.dumps(record))

    def publish(self, about: Row, files: dict[str, bytes]) -> None:
        """Replace sweep.json, the tables and the plots."""
        main = json.dumps({"format": result_file.FORMAT} | about).encode()
        self._folder.publish("sweep", {ABOUT: main} | files)


def _texts(labels: Row) -> tuple[tuple[str, str], ...]:
    """The same for any order of the keys, and for a value as for its text."""
    return tuple(sorted((key, spelling(value)) for key, value in labels.items()))


def _differences(then: Any, now: Any, *place: str) -> Iterator[str]:
    if isinstance(then, list) and isinstance(now, list):
        then, now = ({str(n): each for n, each in enumerate(side, 1)} for side in (then, now))
    if isinstance(then or {}, dict) and isinstance(now or {}, dict) and (then or now):
        then, now = then or {}, now or {}
        for key in then | now:
            yield from _differences(then.get(key), now.get(key), *place, key)
    elif then != now:
        was, is_now = (
            "left out" if side is None else "given" if isinstance(side, dict | list) else side
            for side in (then, now)
        )
        yield f"{'.'.join(place)} was {was} and is now {is_now}"
