"""`pe bench` and `pe doctor`: what this machine can do."""

import contextlib
import json
from dataclasses import asdict
from typing import Annotated

from typer import Exit, Option

from pe_lab.cli.experiments import become_privileged
from pe_lab.cli.options import Json
from pe_router.errors import BadInput, Failure


def bench(
    only: Annotated[
        str | None,
        Option(
            metavar="A,B,…",
            help="Of core, scaling, stock, top, variants, pacing, hosts, costs, overload, "
            "aggregates, tcp, soak.",
        ),
    ] = None,
    repeats: Annotated[int, Option(min=1, max=100)] = 3,
    quick: Annotated[bool, Option("--quick", help="One repeat, of short trials.")] = False,
    as_json: Json = False,
) -> None:
    """Measure speed and exactness, in about ten minutes. The last three sections run if named."""
    from pe_lab.cli import terminal
    from pe_lab.scenario.faults import suggest
    from pe_lab.tools.bench import run

    usual = [name for name in run.SECTIONS if name not in run.ONLY_IF_NAMED]
    sections = only.lower().split(",") if only else usual
    for name in sections:
        if name not in run.SECTIONS:
            raise BadInput(f'there is no section "{name}"; {suggest(name, list(run.SECTIONS))}')
    if sections != ["core"]:
        become_privileged()
    with terminal.progress_bar("benchmark") as progress:
        report = run.bench(sections, 1 if quick else repeats, 0.25 if quick else 1, progress)
    if as_json:
        print(json.dumps(report, indent=2))
        return

    def short(value: float) -> str:
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"

    rows = [
        (
            r["section"],
            r["name"],
            r["unit"],
            short(r["median"]),
            " to ".join(map(short, r["interval"] or ())),
            f"{short(r['min'])} to {short(r['max'])}",
        )
        for r in report["figures"]
    ]
    print("{processor}, {cores} cores, Linux {kernel}, Python {python}".format(**report["machine"]))
    headings = "section", "figure", "unit", "median", "95% interval", "range"
    terminal.print_table(headings, rows, texts=3)


def doctor(as_json: Json = False) -> None:
    """Try what this machine can do. The exit status is 1 if `pe run` cannot work."""
    from pe_lab.tools.doctor import examine

    with contextlib.suppress(Failure):  # the first finding then says so
        become_privileged()
    findings = []
    for finding in examine():
        findings.append(finding)
        if not as_json:
            mark = "ok" if finding.works else "FAILS" if finding.needed else "no"
            print(f"{mark:6} {finding.check:16} {finding.detail}")
            print(f"{'':23} cure: {finding.cure}\n" * (not finding.works), end="")
    if as_json:
        print(json.dumps(list(map(asdict, findings)), indent=2))
    if any(finding.needed and not finding.works for finding in findings):
        raise Exit(1)
