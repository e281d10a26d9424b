"""Lays out a sweep's grid, runs what has not been run, and writes the tables."""

import json
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from pe_lab.engines.api import share_classes
from pe_lab.engines.simulator.run import check
from pe_lab.report import style
from pe_lab.results.figures.column_units import unit_rows
from pe_lab.results.figures.rows import Row
from pe_lab.results.store.folders import output_folder
from pe_lab.results.store.spreadsheet import to_csv
from pe_lab.scenario.load import vary
from pe_lab.scenario.plan import make_plan
from pe_lab.scenario.read.overrides import parse_value
from pe_lab.scenario.schema import Scenario
from pe_lab.studies.many_warnings import merge
from pe_lab.studies.pool import cores
from pe_lab.studies.repeats import seeded
from pe_lab.studies.runs import Stage, silently
from pe_lab.studies.sweep import origin, plots, summary, workers
from pe_lab.studies.sweep.folder import SUMMARY, TABLE, UNITS, SweepFolder
from pe_lab.studies.sweep.point import Outcome, Point
from pe_lab.studies.sweep.stored import Sweep, label
from pe_router.errors import BadInput

MAX_POINTS = 100_000
Axes = dict[str, list[Any]]
"""Each varied key's values. Text is read as --set reads it."""
Workers = Callable[[list[Point]], Iterator[tuple[int, Outcome]]]


@dataclass
class Cell:
    labels: Row
    """The varied keys' values as they were given, and the seed."""
    point: Point | None
    outcome: Outcome | None = None

    def rows(self) -> list[Row]:
        if not self.outcome:
            return []
        last = {"error": self.outcome.get("error", "")} | origin.columns(self.outcome.get("origin"))
        return [self.labels | row | last for row in self.outcome.get("rows", [{"flow": ""}])]


def _label(value: Any) -> Any:
    """What stands for a value in a table."""
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, type):
        return value.__name__
    return os.fspath(value) if isinstance(value, os.PathLike) else json.dumps(value, default=str)


def grid(scenario: Scenario, axes: Axes, seeds: int, emulated: bool) -> list[Cell]:
    """A setting that is refused becomes a failed point, unless all are."""
    if "seed" in axes:
        raise BadInput("give the number of seeds with --seeds, and the first with --set seed=N")
    if (size := seeds * prod(map(len, axes.values()))) > MAX_POINTS:
        raise BadInput(f"{size} runs are past the limit of {MAX_POINTS} for one sweep")
    for key, given in axes.items():
        if len(set(map(_label, given))) < len(given):
            raise BadInput(f"two values of {key} have one name, so their rows would be mixed")
    cells, refusal = [], None
    for values in product(*axes.values()):
        labels = dict(zip(axes, map(_label, values), strict=True))
        parsed = [parse_value(value) if isinstance(value, str) else value for value in values]
        try:
            varied = vary(scenario, dict(zip(axes, parsed, strict=True)))
            if not emulated:
                check(make_plan(varied))
        except BadInput as error:
            refusal = refusal or error
            numbers = range(scenario.seed, scenario.seed + seeds)
            cells += [Cell(labels | {"seed": n}, None, {"error": str(error)}) for n in numbers]
        else:
            share_classes(varied)
            runs = seeded(varied, seeds)
            cells += [Cell(labels | {"seed": run.seed}, Point.of(run, emulated)) for run in runs]
    if refusal and not any(cell.point for cell in cells):
        raise refusal
    return cells


def sweep(
    scenario: Scenario,
    out: Path | None,
    axes: Axes,
    seeds: int = 1,
    *,
    emulate: bool = False,
    scheduler: str | None = None,
    jobs: int | None = None,
    force: bool = False,
    stage: Stage = silently,
    plot: plots.Choice | None = None,
    name: str | None = None,
) -> Sweep:
    """Run the points that `out` does not hold yet. With no `out`, nothing is stored."""
    keys, plot = list(axes), plot or plots.Choice()
    stems, _ = plot.columns(), plot.along(keys)  # a wrong choice is refused before any run
    cells = grid(scenario, axes, seeds, emulate)
    where: Workers = partial(workers.locally, workers=1 if emulate else jobs or cores())
    if scheduler:
        where = partial(workers.on_dask, scheduler=scheduler)
    labels = {key: list(map(_label, values)) for key, values in axes.items()}
    about = {"scenario": scenario.to_dict(), "vary": labels, "seeds": seeds, "emulated": emulate}
    about |= {"name": name} if name else {}
    if out is None:
        with stage(f"{len(cells)} runs") as progress:
            _run_the_rest(cells, 0, where, None, progress)
        return _gathered(cells, keys, about)
    with output_folder(out) as folder:
        stored = SweepFolder(folder, about, stems)
        resumed = _resume(cells, stored, folder.path, force)
        try:
            with stage(f"{len(cells)} runs") as progress:
                _run_the_rest(cells, resumed, where, stored, progress)
        finally:
            table = {TABLE: to_csv(row for cell in cells for row in cell.rows()).encode()}
            stored.publish(table)
        done = replace(_gathered(cells, keys, about), resumed=resumed, table=folder.path / TABLE)
        if done.summary:
            stored.publish(table | _means_and_plots(done, plot))
    return done


def _resume(cells: list[Cell], stored: SweepFolder, folder: Path, force: bool) -> int:
    """Give the cells that are done their outcomes, and count them."""
    done = stored.begin([cell.point.key for cell in cells if cell.point], force)
    for cell in cells:
        if cell.point and (outcome := done.get(cell.point.key)):
            if edited := cell.point.edited_since(outcome):
                raise BadInput(
                    f"{folder} holds runs of the plug-in {edited[0]}, which has since been "
                    "edited: give another --out, or --force"
                )
            cell.outcome = outcome
    return sum(bool(cell.point and cell.outcome) for cell in cells)


def _gathered(cells: list[Cell], keys: list[str], about: Row) -> Sweep:
    rows = [row for cell in cells for row in cell.rows()]
    outcomes = {label(cell.labels, keys): cell.outcome or {} for cell in cells}
    warnings = [
        *origin.warnings([each.get("origin") for each in outcomes.values() if "rows" in each]),
        *merge({name: outcome.get("warnings", []) for name, outcome in outcomes.items()}),
        *summary.warnings(rows, keys),
    ]
    means = summary.summarise(rows, keys)
    return Sweep(about.get("name", "a scenario"), keys, rows, means, warnings, about, len(cells))


def _means_and_plots(done: Sweep, plot: plots.Choice) -> dict[str, bytes]:
    units = unit_rows({"results": done.rows, "summary": done.summary})
    files = {SUMMARY: to_csv(done.summary).encode(), UNITS: to_csv(units).encode()}
    figures = plots.draw(done.summary, done.keys, plot)
    for stem, figure in figures.items():
        files |= style.as_files(figure, stem)
    done.warnings.extend(
        f'No run measured "{name}", so it has no plot.'
        for name in plot.figures
        if name not in figures
    )
    return files


def _run_the_rest(
    cells: list[Cell],
    resumed: int,
    where: Workers,
    stored: SweepFolder | None,
    progress: Callable[[float], None],
) -> None:
    """Each point is saved as it finishes. One that fails is not, so resuming tries it again."""
    todo = [(cell, cell.point) for cell in cells if cell.point and not cell.outcome]
    finished = where([point for _, point in todo]) if todo else iter(())
    for count, (place, outcome) in enumerate(finished, 1):
        cell, point = todo[place]
        cell.outcome = outcome
        if stored and "rows" in outcome:
            stored.save_point(point.key, cell.labels, outcome)
        progress((resumed + count) / (resumed + len(todo)))
