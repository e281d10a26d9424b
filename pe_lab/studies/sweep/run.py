"""Lays out a sweep's grid, runs what has not been run, and writes the tables."""

import json
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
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
from pe_lab.scenario.explain.cautions import unchanged_queues
from pe_lab.scenario.load import vary
from pe_lab.scenario.plan import make_plan
from pe_lab.scenario.read.overrides import parse_value
from pe_lab.scenario.schema import Scenario
from pe_lab.studies.pool import cores
from pe_lab.studies.repeats import seeded
from pe_lab.studies.runs import Stage, silently
from pe_lab.studies.sweep import plots, workers
from pe_lab.studies.sweep.folder import SUMMARY, TABLE, UNITS, SweepFolder, without_noise
from pe_lab.studies.sweep.point import Cell, Outcome, Point, label, spelling
from pe_lab.studies.sweep.scales import scale_of
from pe_lab.studies.sweep.table import Sweep, gather, rows_of
from pe_router.errors import BadInput

MAX_POINTS = 100_000
Axes = dict[str, list[Any]]
"""Each varied key's values. Text is read as --set reads it."""
Workers = Callable[[list[Point]], Iterator[tuple[int, Outcome]]]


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
        names = set(map(_label, given))
        if len(set(map(spelling, names))) < len(given):
            raise BadInput(f"two values of {key} have one name, so their rows would be mixed")
    cells, refusal = [], None
    compares = "router.discipline" in axes
    for values in product(*axes.values()):
        labels = dict(zip(axes, map(_label, values), strict=True))
        parsed = [parse_value(value) if isinstance(value, str) else value for value in values]
        try:
            varied = vary(scenario, dict(zip(axes, parsed, strict=True)))
            plan = make_plan(varied) if compares or not emulated else None
            if plan and not emulated:
                check(plan)
            said = [*unchanged_queues(plan)] if plan and compares else []
        except BadInput as error:
            refusal = refusal or error
            numbers = range(scenario.seed, scenario.seed + seeds)
            cells += [Cell(labels | {"seed": n}, None, {"error": str(error)}) for n in numbers]
        else:
            share_classes(varied)
            for run in seeded(varied, seeds):
                cells.append(Cell(labels | {"seed": run.seed}, Point.of(run, emulated, said)))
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
    plot: plots.PlotChoice | None = None,
    name: str | None = None,
) -> Sweep:
    """Run the points that `out` lacks, and add them to its table. With no `out`, store nothing."""
    keys, plot = list(axes), plot or plots.PlotChoice()
    stems, _ = plot.columns(), plot.along(keys)  # a wrong choice is refused before any run
    exact = without_noise(out, scenario, emulate) if out and not force else None
    scenario = exact or scenario
    cells = grid(scenario, axes, seeds, emulate)
    where: Workers = partial(workers.locally, workers=1 if emulate else jobs or cores())
    if scheduler:
        where = partial(workers.on_dask, scheduler=scheduler)
    labels = {key: list(map(_label, values)) for key, values in axes.items()}
    about = {"scenario": scenario.to_dict(), "vary": labels, "seeds": seeds, "emulated": emulate}
    about |= {"name": name} if name else {}
    if out is None:
        _run_the_rest(cells, 0, where, lambda cell: None, stage)
        return _gathered(cells, keys, about)
    with output_folder(out) as folder:
        stored = SweepFolder(folder, scenario, emulate)
        stored.open(cells, style.file_names(stems), force)
        others = stored.resume(cells)
        if usable := [cell for cell in others if cell.outcome]:
            cells, values = _in_order([*cells, *usable], keys, stored.about.get("vary", {}))
            about |= {"vary": values, "seeds": len({cell.labels["seed"] for cell in cells})}
        if not stored.points:
            stored.publish(about, {})
        resumed = sum("rows" in (cell.outcome or {}) for cell in cells)
        try:
            _run_the_rest(cells, resumed, where, stored.save, stage)
        finally:
            table = {TABLE: to_csv(rows_of(cells)).encode()}
            stored.publish(about, table)
        done = replace(_gathered(cells, keys, about), resumed=resumed, table=folder.path / TABLE)
        if done.summary:
            stored.publish(about, table | _means_and_plots(done, plot))
    if exact and not any(key.lower().endswith(".timing_noise") for key in keys):
        done.warnings.append(
            f"The runs in {out} have no timing noise, as none of an earlier release has, so this "
            "sweep goes on with timing_noise = false. For runs with it, give another --out, or "
            "--force."
        )
    lost = {label(cell.labels) for cell in others if not cell.outcome}
    if lost:
        done.warnings.append(
            f"The table leaves out {len(lost)} runs that an earlier release stored, such as "
            f"{min(lost)}, since they may be of other settings: give their values again."
        )
    return done


def _in_order(cells: list[Cell], keys: list[str], before: Axes) -> tuple[list[Cell], Axes]:
    """Old and new cells as one grid, and its axes. Amounts rise, and new names follow old ones."""
    axes: Axes = {}
    for key in keys:
        values: dict[str, Any] = {}
        for cell in cells:
            values.setdefault(spelling(cell.labels[key]), cell.labels[key])
        order = [*map(spelling, before.get(key, [])), *values]
        axes[key] = [values[text] for text in dict.fromkeys(order) if text in values]
        if scale := scale_of(key, axes[key]):
            axes[key].sort(key=scale.places.__getitem__)
    places = {key: {spelling(value): n for n, value in enumerate(axes[key])} for key in keys}

    def place(cell: Cell) -> list[int]:
        return [*(places[key][spelling(cell.labels[key])] for key in keys), cell.labels["seed"]]

    for cell in cells:  # each value gets one of its spellings
        cell.labels |= {key: axes[key][n] for key, n in zip(keys, place(cell), strict=False)}
    return sorted(cells, key=place), axes


def _gathered(cells: list[Cell], keys: list[str], about: Row) -> Sweep:
    said = {label(cell.labels): (cell.outcome or {}).get("warnings", []) for cell in cells}
    done = gather(about.get("name", "a scenario"), keys, rows_of(cells), about, said)
    first: dict[str, Cell] = {}
    for cell in cells:
        if cell.point and (twin := first.setdefault(cell.point.key, cell)) is not cell:
            done.warnings.append(
                f"{label(twin.labels)} and {label(cell.labels)} are one run: either two values "
                "are equal, or a later varied key replaces an earlier one."
            )
            break
    return done


def _means_and_plots(done: Sweep, plot: plots.PlotChoice) -> dict[str, bytes]:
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
    cells: list[Cell], resumed: int, where: Workers, save: Callable[[Cell], None], stage: Stage
) -> None:
    """Run the cells that have no outcome, and save each as it finishes."""
    todo = [(cell, cell.point) for cell in cells if cell.point and not cell.outcome]
    with stage(f"{len(cells)} runs") as progress:
        finished = where([point for _, point in todo]) if todo else iter(())
        for count, (place, outcome) in enumerate(finished, 1):
            cell = todo[place][0]
            cell.outcome = outcome
            save(cell)
            progress((resumed + count) / (resumed + len(todo)))
