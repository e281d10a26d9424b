"""`pe report` and `pe sweep`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pe_lab.cli.options import ScenarioName, Settings, scenario_from
from pe_router.errors import BadInput, Failure


def report(
    sources: Annotated[list[Path], Argument(metavar="DIR…", help="Folders that hold results.")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="By default the folder given, or a new one.")
    ] = None,
) -> None:
    """Make an HTML page of one run, or of several side by side, with its figures and data."""
    from pe_lab.report.write import gather, write_report
    from pe_lab.results.folders import output_folder

    runs = gather(sources)
    if out is None and len(sources) == 1:
        out = sources[0] if sources[0].is_dir() else sources[0].parent
    with output_folder(out, "report", keeps=()) as folder:
        print(f"report: {write_report(runs, folder)}")


def sweep(
    scenario: ScenarioName,
    out: Annotated[Path, Option(metavar="DIR", help="Give the same folder again to resume.")],
    vary: Annotated[
        list[str] | None, Option(metavar="KEY=A,B,…", help="Repeat it for a grid.")
    ] = None,
    seeds: Annotated[int, Option(min=1)] = 1,
    settings: Settings = None,
    emulate: Annotated[bool, Option("--emulate", help="Real packets, a run at a time.")] = False,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Of a Dask cluster.")] = None,
    jobs: Annotated[int | None, Option(min=1, max=4096, help="Local processes.")] = None,
    force: Annotated[bool, Option("--force", help="Discard what --out holds of a sweep.")] = False,
) -> None:
    """Run a scenario over a grid of settings and seeds, into one results.csv."""
    import json

    from pe_lab.cli import terminal
    from pe_lab.results import store
    from pe_lab.results.folders import output_folder
    from pe_lab.results.spreadsheet import to_csv
    from pe_lab.scenario.overrides import split_setting
    from pe_lab.studies.pool import cores
    from pe_lab.studies.sweep import plots, run, workers

    axes: dict[str, list[str]] = {}
    for key, values in (split_setting(axis, "--vary") for axis in vary or []):
        if key in axes:
            raise BadInput(f"--vary {key} is given twice: list all its values in one")
        axes[key] = list(dict.fromkeys(value.strip() for value in values.split(",")))
    base = scenario_from(scenario, settings)
    cells = run.grid(base, axes, seeds, emulate)
    where: run.Workers = partial(workers.on_dask, scheduler=scheduler or "")
    if not scheduler:
        where = partial(workers.locally, workers=1 if emulate else jobs or cores())
    keeps = () if (out / "points").is_dir() else ("results.csv",)
    with output_folder(out, "", force=force, keeps=keeps) as folder:
        if force:
            plots.remove(folder)
        with terminal.progress_bar(f"{len(cells)} runs") as progress:
            rows, resumed = run.sweep(cells, folder, where, force, progress)
        made = {"format": store.FORMAT, "scenario": base.to_dict(), "vary": axes, "seeds": seeds}
        store.write_file(folder / "sweep.json", json.dumps(made | {"emulated": emulate}))
        if summary := plots.summarise(rows, list(axes)):
            store.write_file(folder / "summary.csv", to_csv(summary))
            plots.draw(summary, list(axes), folder)
    print(f"{len(cells)} runs, of which {resumed} were already done: {folder / 'results.csv'}")
    terminal.warn([*run.warnings(cells), *plots.warnings(summary, list(axes))])
    if errors := [row["error"] for row in rows if row["error"]]:
        raise Failure(
            f"{len(errors)} runs failed; the error column has each. The first: {errors[0]}"
        )
