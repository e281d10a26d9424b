"""`pe report` and `pe sweep`."""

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
    from pe_lab.report import write

    print(f"report: {write.report(sources, out)}")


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
    from pe_lab.cli import terminal
    from pe_lab.scenario.overrides import split_setting
    from pe_lab.studies.sweep import run

    axes: dict[str, list[str]] = {}
    for key, values in (split_setting(axis, "--vary") for axis in vary or []):
        if key in axes:
            raise BadInput(f"--vary {key} is given twice: list all its values in one")
        axes[key] = list(dict.fromkeys(value.strip() for value in values.split(",")))
    done = run.sweep(
        scenario_from(scenario, settings),
        out,
        axes,
        seeds,
        emulate=emulate,
        scheduler=scheduler,
        jobs=jobs,
        force=force,
        stage=terminal.progress_bar,
    )
    print(f"{done.runs} runs, of which {done.resumed} were already done: {done.table}")
    terminal.warn(done.warnings)
    if errors := [row["error"] for row in done.rows if row["error"]]:
        raise Failure(
            f"{len(errors)} runs failed; the error column has each. The first: {errors[0]}"
        )
