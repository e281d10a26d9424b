"""Which files in a folder an earlier job made. Each job's main file says so itself."""

import contextlib
import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

from pe_lab.results.store import disk
from pe_lab.results.store.result_file import RESULT, read_result
from pe_router.errors import BadInput

PAGE = "report.html"
_MOST_READ = 256 << 20
_LISTED = re.compile(r'^<meta name="packeteconomy-file" content="(report/[\w.-]+) (\w+)">$', re.M)
# A page of the first release lists no files. It had these tables, and the charts that it shows.
_FIRST_TABLES = "flows", "series", "delay-percentiles", "payments"
_FIRST_CHARTS = {
    "delay": "Delay",
    "wealth": "Wealth",
    "places": "Places in the queue",
    "throughput": "Throughput",
    "queue": "Queue length",
    "payments": "Who pays whom",
    "money": "Money",
    "prices": "Prices",
}


def _beginning(path: Path, size: int) -> str:
    with contextlib.suppress(OSError):
        if disk.plain_file(path):
            with path.open(encoding="utf-8", errors="replace") as file:
                return file.read(size)
    return ""


def columns(path: Path) -> list[str]:
    """Of one of our CSV files."""
    return _beginning(path, 1 << 16).partition("\n")[0].split(",")


def digests(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}


def unchanged(folder: Path, listed: Mapping[str, object]) -> list[str]:
    """The files that still have these digests. One that the user has edited is the user's."""
    names = []
    for name, digest in listed.items():
        if disk.plain_file(folder / name):
            with contextlib.suppress(OSError), (folder / name).open("rb") as file:
                if hashlib.file_digest(file, "sha256").hexdigest() == digest:
                    names.append(name)
    return names


def report_files(folder: Path) -> list[str]:
    page = _beginning(folder / PAGE, _MOST_READ)
    if "\n<h1>PacketEconomy report</h1>\n" not in page:
        return []
    if listed := dict(_LISTED.findall(page)):
        return [PAGE, *unchanged(folder, listed)]
    shown = [key for key, title in _FIRST_CHARTS.items() if f"<h2>{title}</h2>" in page]
    charts = [f"report/{key}.{kind}" for key in shown for kind in ("svg", "pdf")]
    return [PAGE, *charts, *(f"report/{key}.csv" for key in _FIRST_TABLES)]


def run_files(folder: Path) -> list[str]:
    """The result, what it lists in this folder, and its report."""
    names = []
    with contextlib.suppress(BadInput):
        if disk.plain_file(folder / RESULT):
            listed = read_result(folder).get("files")
            present = sorted(path.name for path in folder.iterdir())
            names = [RESULT, *(n for n in present if isinstance(listed, list) and n in listed)]
    return [*names, *report_files(folder)]
