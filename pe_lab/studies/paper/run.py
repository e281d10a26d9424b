"""Runs the whole evaluation, and writes its tables and plots."""

from dataclasses import asdict
from functools import partial
from pathlib import Path

from pe_lab.results.store.folders import Folder, output_folder
from pe_lab.results.store.result_file import reserve_run
from pe_lab.results.store.spreadsheet import to_csv
from pe_lab.scenario.load import vary
from pe_lab.scenario.plan import make_plan
from pe_lab.studies.deviation import deviations, warnings_by_run
from pe_lab.studies.many_warnings import merge
from pe_lab.studies.paper import cases, experiment_1, experiment_2, findings, plots, text
from pe_lab.studies.paper.claims import Claim
from pe_lab.studies.paper.sizes import RunSizes
from pe_lab.studies.repeats import simulate_all
from pe_lab.studies.runs import Stage, silently
from pe_lab.theory.markov import markov_chain

_TABLES = "claims", "deviations", "delay-bounds", "experiment-1", "experiment-2"
_FILES = [*(f"{name}.csv" for name in _TABLES), *plots.FILES]


def evaluate(
    sizes: RunSizes,
    out: Path | None,
    *,
    emulate: bool = False,
    force: bool = False,
    stage: Stage = silently,
) -> tuple[Path, list[Claim], list[str]]:
    """The folder that it wrote, the claims, and the warnings of all runs."""
    with output_folder(out, "evaluation") as folder:
        folder.claim("paper", force=force)
        folder.reserve(_FILES)
        headlines = {}
        for name in cases.HEADLINES if emulate else ():
            headlines[name] = folder.inner(f"emulated-{name.replace(', ', '-')}")
            reserve_run(headlines[name], [], force)
        return folder.path, *_evaluate(sizes, folder, headlines, stage)


def _evaluate(
    sizes: RunSizes, out: Folder, headlines: dict[str, Folder], stage: Stage
) -> tuple[list[Claim], list[str]]:
    """`headlines` has a folder for each case that is to run on real packets."""
    scenarios = cases.scenarios(sizes)
    emulated = {}
    for name, folder in headlines.items():
        from pe_lab.engines.emulator import run as emulator

        rounds = 2000 + (sizes.rounds // 10 if name.startswith("trade") else 2000)
        plan = make_plan(vary(scenarios[name], {"duration": f"{rounds} rounds"}))
        with stage(f"real packets: {name}") as progress:
            emulated[name] = emulator.emulate(plan, folder, progress)
    with stage("the numbers in the text") as progress:
        runs = cases.run(scenarios, sizes.seeds, progress)
    tried = {}
    for flow in ("business", "economy"):
        with stage(f"one {flow} flow deviates") as progress:
            engine = partial(simulate_all, progress=progress)
            tried[flow] = deviations(scenarios["trade, 5"], flow, None, sizes.seeds, engine)
    with stage("Experiment 1") as progress:
        first = experiment_1.run(sizes, progress)
    with stage("Experiment 2") as progress:
        second = experiment_2.run(sizes, progress)
    by_run = {f"real packets ({name})": run["warnings"] for name, run in emulated.items()}
    for name, seeds in runs.items():
        by_run |= {f"({name}) with seed {run['seed']}": run["warnings"] for run in seeds}
    for flow, entries in tried.items():
        by_run |= {f"{flow} {run}": found for run, found in warnings_by_run(entries).items()}
    by_run |= {f"Experiment 1's run {n}": row.pop("warnings") for n, row in enumerate(first, 1)}
    lemmas = experiment_1.against_lemmas(first)
    claims = [
        *text.formulas(),
        *text.experiments(runs, emulated),
        *findings.model(runs, markov_chain(scenarios["small"])),
        *findings.equilibria(tried),
        *findings.lemmas(lemmas),
        *findings.experiment_1(first),
        *findings.experiment_2(second),
    ]
    gains = [
        {"flow": flow, "strategy": entry["strategy"], "utility": entry["utility"]["mean"]}
        | {f"gain_{end}": value for end, value in entry["gain"].items()}
        | {"searched": entry["searched"]}
        for flow, entries in tried.items()
        for entry in entries
    ]
    tables = list(map(asdict, claims)), gains, lemmas, first, second
    files = {f"{n}.csv": to_csv(rows).encode() for n, rows in zip(_TABLES, tables, strict=True)}
    out.publish("paper", files | plots.draw_all(lemmas, first, second))
    return claims, merge(by_run)
