"""Finds results, and writes their report with its figures and data."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from pe_lab.report import style
from pe_lab.report.charts import CHARTS, Runs
from pe_lab.report.page import page
from pe_lab.results import store
from pe_lab.results.rows import TABLES
from pe_lab.results.spreadsheet import to_csv
from pe_router.errors import BadInput

MAX_RUNS = 24


def gather(sources: Sequence[Path]) -> Runs:
    """The results in these files and folders, or one level below, each under a name of its own."""
    paths: list[Path] = []
    for source in sources:
        below = [] if (source / store.RESULT).exists() else source.glob(f"*/{store.RESULT}")
        paths += [path.parent for path in sorted(below, key=lambda p: p.stat().st_mtime)] or [
            source
        ]
    paths = list(dict.fromkeys(paths))
    if len(paths) > MAX_RUNS:
        raise BadInput(f"{len(paths)} runs are more than a page can show: choose up to {MAX_RUNS}")
    results = list(map(store.read_result, paths))
    try:
        disciplines = [result["scenario"]["router"]["discipline"] for result in results]
    except (KeyError, TypeError) as error:
        raise BadInput("a result is damaged: its scenario names no discipline") from error
    names = (disciplines, [path.resolve().name for path in paths], list(map(str, paths)))
    return dict(zip(next(n for n in names if len(set(n)) == len(n)), results, strict=True))


def _chart_files(keys: Iterable[str]) -> list[str]:
    return [f"report/{key}.{kind}" for key in keys for kind in ("svg", "pdf")]


def report_files() -> list[str]:
    """Every file that a report may have."""
    return ["report.html", *_chart_files(CHARTS), *(f"report/{key}.csv" for key in TABLES)]


def write_report(runs: Runs, folder: Path) -> Path:
    """Writes report.html, and report/ with SVG, PDF and CSV files. Returns the page's path."""
    files: dict[str, bytes | str] = {}
    svgs = {}
    try:
        with style.styled():
            for key, (_, _, draw) in CHARTS.items():
                if figure := draw(runs):
                    files[f"{key}.svg"] = svgs[key] = style.render(figure, "svg")
                    figure.set_layout_engine("none")  # it has been laid out once
                    files[f"{key}.pdf"] = style.render(figure, "pdf")
        for key, rows in TABLES.items():
            tidy = ({"run": name} | row for name, run in runs.items() for row in rows(run))
            files[f"{key}.csv"] = to_csv(tidy)
        html = page(runs, svgs)
    except (KeyError, TypeError, IndexError, ValueError, AttributeError) as error:
        raise BadInput(f"a result is damaged: {type(error).__name__} {error}") from error
    store.make_folder(folder / "report")
    for name in _chart_files(CHARTS.keys() - svgs.keys()):  # of an earlier report
        (folder / name).unlink(missing_ok=True)
    for name, content in files.items():
        store.write_file(folder / "report" / name, content, durable=False)
    store.write_file(folder / "report.html", html)
    return folder / "report.html"
