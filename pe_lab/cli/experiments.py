"""`pe run` and `pe sim`."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pe_lab.cli.options import Force, Json, LetIdle, Out, ScenarioName, Settings, scenario_from

if TYPE_CHECKING:
    from pe_lab.results.figures.model import Result
    from pe_lab.scenario.plan import Plan
    from pe_lab.scenario.schema import Scenario
    from pe_lab.studies.runs import Engine

Disciplines = Annotated[
    str | None,
    Option("--discipline", metavar="A,B,…", help="Run each of these, and show them side by side."),
]
Log = Annotated[bool, Option("--log", help="Write every packet and trade to CSV files.")]
Report = Annotated[bool, Option(help="Make report.html. --json never does.")]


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
    let_idle: LetIdle = False,
) -> None:
    """Run a scenario on real packets, in a private testbed."""
    from pe_lab.studies import runs

    engine = runs.Emulator(log, capture)
    scenarios = _scenarios(scenario, settings, disciplines)
    plans = runs.plans_for(scenarios, engine, runs.name_of(scenario), bool(disciplines))
    become_privileged()
    _conduct(engine, plans, scenario, out, force, as_json, report)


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
    from pe_lab.studies import runs

    engine = runs.Simulator(log, seeds)
    scenarios = _scenarios(scenario, settings, disciplines)
    plans = runs.plans_for(scenarios, engine, runs.name_of(scenario), bool(disciplines))
    _conduct(engine, plans, scenario, out, force, as_json, report)


def _scenarios(name: str, settings: list[str] | None, disciplines: str | None) -> list["Scenario"]:
    chosen = [None] if disciplines is None else disciplines.split(",")
    return [scenario_from(name, settings, router__discipline=each) for each in chosen]


def _conduct(
    engine: "Engine",
    plans: dict[str, "Plan"],
    scenario: str,
    out: Path | None,
    force: bool,
    as_json: bool,
    report: bool,
) -> None:
    from pe_lab.cli import summary, terminal
    from pe_lab.results.store import result_file
    from pe_lab.studies.runs import run_side_by_side

    several = len(plans) > 1

    def warn(name: str, result: "Result") -> None:
        terminal.warn(f"{name}: " * several + warning for warning in result["warnings"])

    folder, results = run_side_by_side(
        plans,
        engine,
        out,
        label=scenario,
        force=force,
        report_follows=report and not as_json,
        stage=terminal.progress_bar,
        finished=warn,
        cut_short=lambda folder: print(f"What was measured is in {folder}", file=sys.stderr),
    )
    first, *_ = results.values()
    if as_json:
        together = {"format": result_file.FORMAT, "runs": list(results.values())}
        print(result_file.to_json(together if several else first), end="")
        return
    if several:
        summary.compare(results)
    else:
        summary.show(first)
    print(f"results: {folder}", flush=True)
    if report:
        from pe_lab.report.write import write_report

        print(f"report: {write_report(results, folder)}")
