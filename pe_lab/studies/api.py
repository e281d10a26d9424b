"""Sweeps and reports from Python. `pe_lab` exports these."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from pe_lab.engines.api import Location
from pe_lab.report import write
from pe_lab.report.page import Content
from pe_lab.results.figures.model import Result
from pe_lab.results.figures.rows import Row
from pe_lab.results.store import result_file
from pe_lab.results.store.older_results import upgraded
from pe_lab.scenario.load import as_scenario
from pe_lab.scenario.schema import Scenario
from pe_lab.studies.runs import name_of
from pe_lab.studies.sweep import page, run
from pe_lab.studies.sweep.plots import PlotChoice
from pe_lab.studies.sweep.table import Sweep, read_sweep, sweep_folder
from pe_router.errors import BadInput

Run = Result | Location
Source = Sweep | Run | Sequence[Run] | Mapping[str, Run]


@dataclass(frozen=True, repr=False)
class Report:
    figures: dict[str, Figure]
    tables: dict[str, list[Row]]
    """The tables and the figures are keyed by the stems of their files."""
    rows: list[Row]
    """The main table, with a row for each run and flow."""
    warnings: list[str]
    page: Path | None

    def __repr__(self) -> str:
        return f"<report with figures {list(self.figures)} and tables {list(self.tables)}>"


def sweep(
    scenario: Scenario | Location,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    out: Location | None = None,
    *,
    emulate: bool = False,
    scheduler: str | None = None,
    jobs: int | None = None,
    force: bool = False,
) -> Sweep:
    """Run a scenario over a grid of settings and seeds. With `out`, store it there, or resume."""
    for count in (seeds, 1 if jobs is None else jobs):
        if not isinstance(count, Integral) or int(count) < 1:
            raise BadInput(f"`seeds` and `jobs` are counts, and must be at least 1: not {count!r}")
    axes = {key: _values(key, values) for key, values in (vary or {}).items()}
    return run.sweep(
        as_scenario(scenario),
        None if out is None else Path(out),
        axes,
        seeds,
        emulate=emulate,
        scheduler=scheduler,
        jobs=jobs,
        force=force,
        name=name_of(os.fspath(scenario)) if isinstance(scenario, str | os.PathLike) else None,
    )


def _values(key: str, given: Iterable[Any]) -> list[Any]:
    """Each value once, with NumPy's numbers as Python's."""
    values: list[Any] = []
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        for value in (each.tolist() if hasattr(each, "tolist") else each for each in given):
            if value not in values:
                values.append(value)
    if not values:
        raise BadInput(f'give a list of values for "{key}", as in {{"link.delay": ["5ms", "9ms"]}}')
    return values


def report(
    source: Source,
    out: Location | None = None,
    *,
    plot: str | Sequence[str] = (),
    x: str | None = None,
) -> Report:
    """The figures and tables of some runs, or of a sweep. With `out`, write the page there too."""
    content = _content(source, PlotChoice([plot] if isinstance(plot, str) else list(plot), x))
    return Report(
        figures={stem: picture.figure for stem, picture in content.pictures.items()},
        tables={stem: rows for stem, rows in content.data.items() if rows},
        rows=next(iter(content.data.values())),
        warnings=[f"{run}: {text}" if run else text for run, text in content.warnings],
        page=None if out is None else write.publish(content, Path(out)),
    )


def report_stored(
    sources: Sequence[Path], out: Path | None = None, choice: PlotChoice | None = None
) -> Path:
    """Write the page in `out`, or else in the one folder given, or else in a new one."""
    content = _content(list(sources), choice or PlotChoice())
    if out is None and len(sources) == 1:
        out = sources[0] if sources[0].is_dir() else sources[0].parent
    return write.publish(content, out)


def _content(source: Source, choice: PlotChoice) -> Content:
    if isinstance(source, Sweep):
        return page.content(source, choice)
    if isinstance(source, Mapping) and not _is_result(source):
        runs = {str(name): _result(each) for name, each in source.items()}
    else:
        sources: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
        paths = [Path(each) for each in sources if isinstance(each, str | os.PathLike)]
        if sweeps := list(filter(None, map(sweep_folder, paths))):
            if len(sources) > 1:
                raise BadInput(
                    f"{sweeps[0]} is a sweep, which has a report to itself: give it alone"
                )
            return page.content(read_sweep(sweeps[0]), choice)
        if len(paths) == len(sources):
            runs = dict(write.gather(paths))
        else:
            runs = dict(write.name_runs(list(map(_result, sources))))
    if choice.x is not None:
        raise BadInput("only a sweep has an axis to choose, and these are single runs")
    return write.content(runs, choice.figures)


def _is_result(given: object) -> bool:
    return isinstance(given, Mapping) and {"format", "flows"} <= given.keys()


def _result(given: object) -> Result:
    if isinstance(given, str | os.PathLike):
        return result_file.read_result(given)
    if not _is_result(given):
        raise BadInput(
            f"a report takes results, their folders or a sweep: not {type(given).__name__}"
        )
    return upgraded(given)
