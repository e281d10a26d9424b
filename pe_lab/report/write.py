"""Finds results, and writes their report with its figures and data."""

from collections.abc import Sequence
from pathlib import Path

from pe_lab.report import style
from pe_lab.report.charts import CHARTS, Runs
from pe_lab.report.page import page
from pe_lab.results import disk, earlier, store
from pe_lab.results.folders import output_folder, reserve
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


def report_files() -> list[str]:
    """Every file that a report may have."""
    charts = [f"report/{key}.{kind}" for key in CHARTS for kind in ("svg", "pdf")]
    return [earlier.PAGE, *charts, *(f"report/{key}.csv" for key in TABLES)]


def _render(runs: Runs) -> dict[str, bytes]:
    """The page comes first, so that no file is ever written that it does not list."""
    files, svgs = {}, {}
    try:
        with style.styled():
            for key, (_, _, draw) in CHARTS.items():
                if figure := draw(runs):
                    files[f"report/{key}.svg"] = svgs[key] = style.render(figure, "svg")
                    figure.set_layout_engine("none")  # it has been laid out once
                    files[f"report/{key}.pdf"] = style.render(figure, "pdf")
        for key, rows in TABLES.items():
            tidy = ({"run": name} | row for name, run in runs.items() for row in rows(run))
            files[f"report/{key}.csv"] = to_csv(tidy).encode()
        return {earlier.PAGE: page(runs, svgs, earlier.digests(files)).encode()} | files
    except (KeyError, TypeError, IndexError, ValueError, AttributeError) as error:
        raise BadInput(f"a result is damaged: {type(error).__name__} {error}") from error


def write_report(runs: Runs, out: Path | None) -> Path:
    """Writes report.html, and report/ with SVG, PDF and CSV files. Returns the page's path."""
    with output_folder(out, "report") as folder:
        files = _render(runs)
        reserve(folder, files, earlier.report_files(folder), force=True)
        disk.discard_adopted(folder)
        disk.make_folder(folder / "report")
        for name, content in files.items():
            disk.write_file(folder / name, content, durable=name == earlier.PAGE)
    return folder / earlier.PAGE


def report(sources: Sequence[Path], out: Path | None = None) -> Path:
    """Report on stored runs: in `out`, or else in the one folder given, or else in a new one."""
    runs = gather(sources)
    if out is None and len(sources) == 1:
        out = sources[0] if sources[0].is_dir() else sources[0].parent
    return write_report(runs, out)
