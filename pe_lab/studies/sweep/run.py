"""Lays out a sweep's grid, runs what has not been run, and writes the tables."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import prod
from pathlib import Path

from pe_lab.engines.simulator.run import check
from pe_lab.results.folders import output_folder
from pe_lab.results.rows import Row
from pe_lab.results.spreadsheet import to_csv
from pe_lab.scenario.load import vary
from pe_lab.scenario.overrides import parse_value
from pe_lab.scenario.plan import make_plan
from pe_lab.scenario.schema import Scenario
from pe_lab.studies.many_warnings import merge
from pe_lab.studies.pool import cores
from pe_lab.studies.repeats import seeded
from pe_lab.studies.runs import Stage, silently
from pe_lab.studies.sweep import origin, plots, workers
from pe_lab.studies.sweep.folder import SUMMARY, TABLE, SweepFolder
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

    def rows(self) -> list[Row]:
        if not self.outcome:
            return []
        last = {"error": self.outcome.get("error", "")} | origin.columns(self.outcome.get("origin"))
        return [self.labels | row | last for row in self.outcome.get("rows", [{"flow": ""}])]


@dataclass(frozen=True)
class Sweep:
    table: Path
    rows: list[Row]
    """Of the table. A run that failed has one row, with its `error`."""
    summary: list[Row]
    warnings: list[str]
    runs: int
    resumed: int
    """How many of the runs were already done."""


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


def sweep(
    scenario: Scenario,
    out: Path,
    axes: dict[str, list[str]],
    seeds: int = 1,
    *,
    emulate: bool = False,
    scheduler: str | None = None,
    jobs: int | None = None,
    force: bool = False,
    stage: Stage = silently,
) -> Sweep:
    """Run the points that `out` does not hold yet. `axes` has each key's values, as typed."""
    cells = grid(scenario, axes, seeds, emulate)
    where: Workers = partial(workers.locally, workers=1 if emulate else jobs or cores())
    if scheduler:
        where = partial(workers.on_dask, scheduler=scheduler)
    about = {"scenario": scenario.to_dict(), "vary": axes, "seeds": seeds, "emulated": emulate}
    with output_folder(out) as folder:
        stored = SweepFolder(folder, about)
        done = stored.begin([cell.point.key for cell in cells if cell.point], force)
        for cell in cells:
            if cell.point:
                cell.outcome = done.get(cell.point.key)
        resumed = sum(bool(cell.point and cell.outcome) for cell in cells)
        try:
            with stage(f"{len(cells)} runs") as progress:
                _run_the_rest(cells, resumed, where, stored, progress)
        finally:
            rows = [row for cell in cells for row in cell.rows()]
            table = {TABLE: to_csv(rows).encode()}
            stored.publish(table)
        if summary := plots.summarise(rows, list(axes)):
            means = {SUMMARY: to_csv(summary).encode()} | plots.draw(summary, list(axes))
            stored.publish(table | means)
    warnings = [*_warnings(cells), *plots.warnings(summary, list(axes))]
    return Sweep(folder / TABLE, rows, summary, warnings, len(cells), resumed)


def _run_the_rest(
    cells: list[Cell],
    resumed: int,
    where: Workers,
    stored: SweepFolder,
    progress: Callable[[float], None],
) -> None:
    """Each point is saved as it finishes. One that fails is not, so resuming tries it again."""
    todo = [(cell, cell.point) for cell in cells if cell.point and not cell.outcome]
    finished = where([point for _, point in todo]) if todo else iter(())
    for count, (place, outcome) in enumerate(finished, 1):
        cell, point = todo[place]
        cell.outcome = outcome
        if "rows" in outcome:
            stored.save_point(point.key, cell.labels, outcome)
        progress((resumed + count) / (resumed + len(todo)))


def _warnings(cells: list[Cell]) -> list[str]:
    """Of a mixture of code, and then those of every point, each with the points that gave it."""
    outcomes = {
        " ".join(f"{key}={value}" for key, value in cell.labels.items()): cell.outcome or {}
        for cell in cells
    }
    origins = [outcome.get("origin") for outcome in outcomes.values() if "rows" in outcome]
    by_point = {name: outcome.get("warnings", []) for name, outcome in outcomes.items()}
    return [*origin.warnings(origins), *merge(by_point)]
