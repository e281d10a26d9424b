"""Lays out a sweep's grid, runs what has not been run, and writes the tables."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path

from pe_lab.engines.simulator.run import check
from pe_lab.results import store
from pe_lab.results.rows import Row
from pe_lab.results.spreadsheet import to_csv
from pe_lab.scenario.load import vary
from pe_lab.scenario.overrides import parse_value
from pe_lab.scenario.plan import make_plan
from pe_lab.scenario.schema import Scenario
from pe_lab.studies.many_warnings import merge
from pe_lab.studies.repeats import seeded
from pe_lab.studies.sweep.point import Outcome, Point
from pe_router.errors import BadInput

MAX_POINTS = 100_000
Workers = Callable[[list[Point]], Iterator[tuple[int, Outcome]]]


@dataclass
class Cell:
    labels: Row
    """The varied keys' values as they were typed, and the seed."""
    point: Point | None
    outcome: Outcome | None = None


def grid(scenario: Scenario, axes: dict[str, list[str]], seeds: int, emulated: bool) -> list[Cell]:
    """A setting that is refused becomes a failed point, unless all are."""
    if "seed" in axes:
        raise BadInput("give the number of seeds with --seeds, and the first with --set seed=N")
    if (size := seeds * prod(map(len, axes.values()))) > MAX_POINTS:
        raise BadInput(f"{size} runs are past the limit of {MAX_POINTS} for one sweep")
    cells, refusal = [], None
    for values in product(*axes.values()):
        labels = dict(zip(axes, values, strict=True))
        try:
            varied = vary(scenario, {key: parse_value(text) for key, text in labels.items()})
            if not emulated:
                check(make_plan(varied))
        except BadInput as error:
            refusal = refusal or error
            numbers = range(scenario.seed, scenario.seed + seeds)
            cells += [Cell(labels | {"seed": n}, None, {"error": str(error)}) for n in numbers]
        else:
            runs = seeded(varied, seeds)
            cells += [Cell(labels | {"seed": run.seed}, Point.of(run, emulated)) for run in runs]
    if refusal and not any(cell.point for cell in cells):
        raise refusal
    return cells


def _stored_outcome(file: Path) -> Outcome:
    record = json.loads(file.read_bytes())
    joined = record["rows"][0]["warnings"]  # the only form that the first release stored
    return {"rows": record["rows"], "warnings": record.get("warnings", [joined] if joined else [])}


def warnings(cells: list[Cell]) -> list[str]:
    """Those of every point, each with the points that gave it."""
    outcomes = {
        " ".join(f"{key}={value}" for key, value in cell.labels.items()): cell.outcome or {}
        for cell in cells
    }
    return merge({name: outcome.get("warnings", []) for name, outcome in outcomes.items()})


def sweep(
    cells: list[Cell],
    folder: Path,
    workers: Workers,
    force: bool,
    progress: Callable[[float], None],
) -> tuple[list[Row], int]:
    """Returns the rows, and how many points were already done. Each is saved as it finishes."""
    saved = folder / "points"
    files = [saved / f"{cell.point.key()}.json" if cell.point else saved for cell in cells]
    if not force and set(saved.glob("*.json")) - set(files):
        raise BadInput(f"{folder} holds another sweep: give another --out, or --force")
    for stale in saved.glob("*.json") if force else ():
        stale.unlink()
    store.make_folder(saved)
    for cell, file in zip(cells, files, strict=True):
        if cell.point and file.exists():
            try:
                cell.outcome = _stored_outcome(file)
            except (ValueError, LookupError, TypeError):  # damaged, so it is run again
                continue
    todo = [
        (index, cell.point) for index, cell in enumerate(cells) if cell.point and not cell.outcome
    ]
    resumed = sum(cell.point is not None for cell in cells) - len(todo)
    try:
        finished = workers([point for _, point in todo]) if todo else iter(())
        for count, (place, outcome) in enumerate(finished, 1):
            index = todo[place][0]
            cells[index].outcome = outcome
            if "rows" in outcome:  # a failed point is tried again on resuming
                record = {"format": store.FORMAT, "settings": cells[index].labels} | outcome
                store.write_file(files[index], json.dumps(record))
            progress((resumed + count) / (resumed + len(todo)))
    finally:
        rows = [
            cell.labels | row | {"error": cell.outcome.get("error", "")}
            for cell in cells
            if cell.outcome
            for row in cell.outcome.get("rows", [{"flow": ""}])
        ]
        store.write_file(folder / "results.csv", to_csv(rows))
    return rows, resumed
