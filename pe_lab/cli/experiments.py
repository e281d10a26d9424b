"""`pe run` and `pe sim`."""

import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pe_lab.cli.options import Force, Json, Out, ScenarioName, Settings, label_of, scenario_from
from pe_lab.results.folders import output_folder, run_files
from pe_lab.results.model import Result

if TYPE_CHECKING:
    from pe_lab.scenario.plan import Plan

Disciplines = Annotated[
    str | None,
    Option("--discipline", metavar="A,B,…", help="Run each of these, and show them side by side."),
]
Log = Annotated[bool, Option("--log", help="Write every packet and trade to CSV files.")]
Report = Annotated[bool, Option(help="Make report.html. --json never does.")]
Engine = Callable[["Plan", Path, Callable[[float], None]], Result]


def become_privileged() -> None:
    """If we are not root, start this command again as root of a user namespace."""
    from pe_lab.engines.emulator.rootless import pe_in_user_namespace
    from pe_lab.engines.testbed.netns import privileged

    if not privileged():
        words = pe_in_user_namespace()
        os.execv(words[0], [*words, *sys.argv[1:]])


def run(
    scenario: ScenarioName,
    settings: Settings = None,
    disciplines: Disciplines = None,
    out: Out = None,
    force: Force = False,
    as_json: Json = False,
    log: Log = False,
    report: Report = True,
    capture: Annotated[bool, Option("--capture", help="Write a pcap file for each host.")] = False,
) -> None:
    """Run a scenario on real packets, in a private testbed."""
    from pe_lab.engines.emulator.run import check, emulate

    def engine(plan: "Plan", folder: Path, progress: Callable[[float], None]) -> Result:
        return emulate(plan, folder, progress, capture=capture, log=log)

    plans = _plans(scenario, settings, disciplines, check)
    become_privileged()
    keeps = run_files(log, capture)
    _conduct(engine, plans, label_of(scenario), out, keeps, force, as_json, report)


def sim(
    scenario: ScenarioName,
    settings: Settings = None,
    disciplines: Disciplines = None,
    out: Out = None,
    force: Force = False,
    as_json: Json = False,
    log: Log = False,
    report: Report = True,
    seeds: Annotated[
        int, Option("--seeds", "--repeats", min=1, max=10000, help="Add intervals over so many.")
    ] = 1,
) -> None:
    """Run a scenario on a virtual clock. It needs no privilege, and a seed fixes its figures."""
    from pe_lab.engines.simulator.run import check, simulate
    from pe_lab.results.store import save_result
    from pe_lab.studies.repeats import repeat

    def engine(plan: "Plan", folder: Path, progress: Callable[[float], None]) -> Result:
        result = simulate(plan, lambda done: progress(done / seeds), folder if log else None)
        if seeds > 1:
            result = repeat(plan.scenario, result, seeds, progress)
        save_result(folder, result)
        return result

    plans = _plans(scenario, settings, disciplines, check)
    _conduct(engine, plans, label_of(scenario), out, run_files(log), force, as_json, report)


def _plans(
    scenario: str,
    settings: list[str] | None,
    disciplines: str | None,
    check: Callable[["Plan"], None],
) -> dict[str, "Plan"]:
    from pe_lab.scenario.plan import make_plan

    plans = {}
    for discipline in disciplines.split(",") if disciplines else [None]:
        plan = make_plan(scenario_from(scenario, settings, router__discipline=discipline))
        check(plan)
        plans[plan.scenario.router.discipline] = plan
    return {name: replace(plan, compared_with=tuple(plans)) for name, plan in plans.items()}


def _conduct(
    engine: Engine,
    plans: dict[str, "Plan"],
    label: str,
    out: Path | None,
    keeps: tuple[str, ...],
    force: bool,
    as_json: bool,
    report: bool,
) -> None:
    from pe_lab.cli import earlier_run, summary, terminal
    from pe_lab.results import store

    results = {}
    several = len(plans) > 1
    with ExitStack() as claims:

        def claim(folder: Path | None) -> Path:
            return claims.enter_context(output_folder(folder, label, force=force, keeps=keeps))

        top = claim(out)
        folders = {
            name: claim(top / label_of(name.replace(".", "_"))) if several else top
            for name in plans
        }
        if several:
            claims.enter_context(earlier_run.replacing(top))
        for name, plan in plans.items():
            with earlier_run.replacing(folders[name]), terminal.progress_bar(name) as progress:
                results[name] = result = engine(plan, folders[name], progress)
            terminal.warn(f"{name}: " * several + warning for warning in result["warnings"])
    if as_json:
        together = {"format": store.FORMAT, "runs": list(results.values())}
        print(store.to_json(together if several else result), end="")
        return
    if several:
        summary.compare(results)
    else:
        summary.show(result)
    print(f"results: {top}", flush=True)
    if report:
        from pe_lab.report.write import write_report

        print(f"report: {write_report(results, top)}")
