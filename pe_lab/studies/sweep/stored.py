"""A sweep's results, and the reading of them back from its folder."""

import contextlib
import csv
import io
import os
from dataclasses import dataclass
from pathlib import Path

from pe_lab.results.figures.column_units import figure_of
from pe_lab.results.figures.rows import Row
from pe_lab.results.store import older_folders
from pe_lab.results.store.spreadsheet import from_text
from pe_lab.scenario.load import MAX_RESULT_BYTES
from pe_lab.scenario.read.text import read_text
from pe_lab.studies.many_warnings import merge
from pe_lab.studies.sweep import origin, summary
from pe_lab.studies.sweep.folder import ABOUT, TABLE, read_about
from pe_router.errors import BadInput

_COLUMNS = {"seed", "flow", "error"}


@dataclass(frozen=True, repr=False)
class Sweep:
    name: str
    keys: list[str]
    """Those that are varied."""
    rows: list[Row]
    """One for each run and flow. A run that failed has one row, with its `error`."""
    summary: list[Row]
    warnings: list[str]
    about: Row
    """What sweep.json says of it, if it has one."""
    runs: int
    resumed: int = 0
    """How many of the runs were already done."""
    table: Path | None = None

    @property
    def errors(self) -> list[str]:
        """Of the runs that failed."""
        return [row["error"] for row in self.rows if row["error"]]

    def __repr__(self) -> str:
        counts = f"{self.runs} runs, {len(self.errors)} errors, {len(self.warnings)} warnings"
        return f"<sweep of {self.name}: {counts}>"


def sweep_folder(path: Path) -> Path | None:
    """The folder of the sweep that a path leads to, if it leads to one."""
    folder = path.parent if path.name in (ABOUT, TABLE) and path.is_file() else path
    # A sweep that the first release did not finish has only its table.
    has_table = set(older_folders.columns(Path(os.path.realpath(folder), TABLE))) >= _COLUMNS
    return folder if has_table or (folder / ABOUT).is_file() else None


def label(row: Row, keys: list[str]) -> str:
    """What warnings call a run."""
    return " ".join(f"{key}={row[key]}" for key in (*keys, "seed"))


def read_sweep(folder: Path) -> Sweep:
    """From its table alone, so nothing of its scenario is loaded or run."""
    keys, rows = _read_table(folder / TABLE)
    about = read_about(folder) or {}
    _restore_types(rows, about.get("vary"))
    runs = {label(row, keys): row for row in rows}
    worked = {name: row for name, row in runs.items() if not row["error"]}
    warnings = [
        *origin.warnings([origin.from_columns(row) for row in worked.values()]),
        *merge({name: list(filter(None, [row.get("warnings")])) for name, row in worked.items()}),
        *summary.warnings(rows, keys),
    ]
    name = str(about.get("name") or folder.resolve().name)
    means = summary.summarise(rows, keys)
    return Sweep(name, keys, rows, means, warnings, about, len(runs), len(runs), folder / TABLE)


def _restore_types(rows: list[Row], varied: object) -> None:
    """A key that was given numbers has them again, where the table has their text."""
    for key, values in varied.items() if isinstance(varied, dict) else ():
        given = {str(value): value for value in values} if isinstance(values, list) else {}
        for row in (row for row in rows if key in row):
            row[key] = given.get(row[key], row[key])


def _read_table(path: Path) -> tuple[list[str], list[Row]]:
    """The varied keys, and the rows."""
    text = read_text(path, MAX_RESULT_BYTES)[0] if path.exists() else ""
    if not text.strip():
        raise BadInput(f"{path} has no runs yet: give the same `pe sweep` again to finish it")
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # warnings can be long
    try:
        names, *lines = ([*map(from_text, line)] for line in csv.reader(io.StringIO(text)) if line)
        if not set(names) >= _COLUMNS:
            raise ValueError("it lacks the column seed, flow or error")
        keys = names[: names.index("seed")]
        numeric = {name for name in names if figure_of(name) or name == "seed"} - set(keys)
        rows: list[Row] = [dict(zip(names, line, strict=True)) for line in lines]
        for row in rows:
            row |= {name: _number(row[name]) for name in numeric}
    except (ValueError, csv.Error) as error:
        raise BadInput(f"{path} is not the table of a sweep, or is damaged: {error}") from error
    return keys, rows


def _number(cell: str) -> float | None:
    with contextlib.suppress(ValueError):
        return int(cell)
    return float(cell) if cell else None
