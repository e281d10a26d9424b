"""One scenario under one discipline or several, run into one folder."""

import os
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pe_lab.engines.simulator import run as simulator
from pe_lab.results.figures.model import Result
from pe_lab.results.store.folders import Folder, label_of, output_folder
from pe_lab.results.store.result_file import read_result, reserve_run, save_result
from pe_lab.scenario.plan import Plan, make_plan
from pe_lab.scenario.schema import Scenario
from pe_lab.studies.repeats import repeat
from pe_router.errors import BadInput

Progress = Callable[[float], None]
Stage = Callable[[str], AbstractContextManager[Progress]]
"""Given the name of a piece of work, it shows that work's progress."""


def silently(name: str) -> AbstractContextManager[Progress]:
    return nullcontext(lambda done: None)


def name_of(source: str) -> str | None:
    """What to call the scenario in this file. A stored result may know its own."""
    if not source.lower().endswith(".json"):
        return os.fsencode(Path(source).stem).decode(errors="replace")
    with suppress(BadInput):
        name = read_result(source).get("name")
        return name if isinstance(name, str) else None
    return None


@dataclass(frozen=True)
class Simulator:
    log: bool = False
    seeds: int = 1

    def check(self, plan: Plan) -> None:
        simulator.check(plan)

    def files(self, plan: Plan) -> list[str]:
        return simulator.log_files(plan) if self.log else []

    def run(self, plan: Plan, folder: Folder, progress: Progress) -> Result:
        logs = folder.stream if self.log else None
        result = simulator.simulate(plan, lambda done: progress(done / self.seeds), logs)
        if self.seeds > 1:
            result = repeat(plan, result, self.seeds, progress)
        save_result(folder, result)
        return result


@dataclass(frozen=True)
class Emulator:
    """Runs on real packets. It needs root, of the machine or of a user namespace."""

    log: bool = False
    capture: bool = False

    def check(self, plan: Plan) -> None:
        from pe_lab.engines.emulator.run import check

        check(plan)

    def files(self, plan: Plan) -> list[str]:
        from pe_lab.engines.emulator.run import files

        return files(plan, self.capture, self.log)

    def run(self, plan: Plan, folder: Folder, progress: Progress) -> Result:
        from pe_lab.engines.emulator.run import emulate

        return emulate(plan, folder, progress, capture=self.capture, log=self.log)


Engine = Simulator | Emulator


def plans_for(
    scenarios: Iterable[Scenario], engine: Engine, name: str | None = None, chosen: bool = False
) -> dict[str, Plan]:
    """A checked plan for each scenario, under its discipline, which --discipline has `chosen`."""
    plans = {scenario.router.discipline: make_plan(scenario) for scenario in scenarios}
    for plan in plans.values():
        engine.check(plan)
    compared = tuple(plans) if chosen or len(plans) > 1 else ()
    return {key: replace(plan, compared_with=compared, name=name) for key, plan in plans.items()}


def run_side_by_side(
    plans: dict[str, Plan],
    engine: Engine,
    out: Path | None = None,
    *,
    label: str = "run",
    force: bool = False,
    report_follows: bool = False,
    stage: Stage = silently,
    finished: Callable[[str, Result], None] = lambda name, result: None,
    cut_short: Callable[[Path], None] = lambda folder: None,
) -> tuple[Path, dict[str, Result]]:
    """The folder, and the results. If there are several plans, each has a folder within it.

    Every folder is checked before the first run. With `force`, an earlier run is replaced.
    """
    results = {}
    with output_folder(out, label) as top:
        top.claim("run", "report", force=force)
        top.reserve(_report_files(top.path) if report_follows else [])
        folders = dict.fromkeys(plans, top)
        for name, plan in plans.items():
            if len(plans) > 1:
                folders[name] = top.inner(label_of(name.replace(".", "_")))
            reserve_run(folders[name], engine.files(plan), force)
        for name, plan in plans.items():
            folder = folders[name]
            with stage(name) as progress:
                try:
                    results[name] = engine.run(plan, folder, progress)
                except KeyboardInterrupt:
                    if folder.has_published:
                        cut_short(folder.path)
                    raise
                finally:
                    if folder.has_published and folder is not top:
                        top.discard("run")
            finished(name, results[name])
    return top.path, results


def _report_files(folder: Path) -> list[str]:
    if not os.path.lexists(folder / "report"):  # then Matplotlib need not be loaded yet
        return ["report.html"]
    from pe_lab.report.write import report_files

    return report_files()
