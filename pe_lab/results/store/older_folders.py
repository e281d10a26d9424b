"""Finds a job's files in a folder that no manifest describes, from what its main file says.

Such a folder is of a release that wrote no manifest, or was copied without it.
"""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pe_lab.results.store import disk

Listing = dict[str, str | None]
"""Files by name, each with its SHA-256 if that is known."""

_HASHED = re.compile(r'^<meta name="packeteconomy-file" content="(report/[\w.-]+) (\w+)">$', re.M)
_NAMED = re.compile(r"^<li><code>(report/[\w.-]+)</code></li>$", re.M)
# A page of the first release names no files. It had these tables, and the charts that it shows.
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
_SWEEP_PRODUCT = re.compile(r"(results|summary|units)\.csv|\w+\.(png|pdf)")
_SWEEP_PLOTS = "delay", "throughput", "completion", "money", "wealth"
_CLAIMS = ["subject", "paper", "ours", "verdict", "low", "high", "emulated"]
_PAPER_TABLES = "claims", "deviations", "delay-bounds", "experiment-1", "experiment-2"
_PAPER_PLOTS = "delay-bounds", "experiment-1-delay", "experiment-1-share", "experiment-2"


def files_of(folder: Path, job: str) -> Listing:
    return {"run": _run, "report": _report, "sweep": _sweep, "paper": _paper}[job](folder)


def columns(path: Path) -> list[str]:
    """The first row of a CSV file."""
    return disk.read(path, 1 << 16).partition("\n")[0].split(",")


def _record(path: Path, *keys: str) -> dict[str, Any]:
    """A JSON file of ours that has these keys. Any other reads as empty."""
    try:
        record = json.loads(disk.read(path))
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) and {"format", *keys} <= record.keys() else {}


def _named(stems: Iterable[str], *kinds: str) -> list[str]:
    return [f"{stem}.{kind}" for stem in stems for kind in kinds]


def _unedited(folder: Path, names: list[str]) -> Listing:
    """With no digest to go by, a file written over a minute after the first is the user's."""
    found = {name: status.st_mtime for name in names if (status := disk.plain_file(folder / name))}
    return {name: None for name in found if found[name] <= next(iter(found.values())) + 60}


def _run(folder: Path) -> Listing:
    result = _record(folder / "result.json", "flows", "scenario")
    if result.get("format") != 1:
        return {}
    listed = result["files"] if isinstance(result.get("files"), list) else []
    beside = sorted(path.name for path in folder.iterdir() if path.name in listed)
    return dict.fromkeys(["result.json", *beside])


def _report(folder: Path) -> Listing:
    page = disk.read(folder / "report.html")
    if "\n<h1>PacketEconomy report</h1>\n" not in page:
        return {}
    if hashed := dict(_HASHED.findall(page)):
        return {"report.html": None} | hashed
    shown = [key for key, title in _FIRST_CHARTS.items() if f"<h2>{title}</h2>" in page]
    first = [f"report/{n}" for n in _named(shown, "svg", "pdf") + _named(_FIRST_TABLES, "csv")]
    return _unedited(folder, ["report.html", *(_NAMED.findall(page) or first)])


def _sweep(folder: Path) -> Listing:
    about = _record(folder / "sweep.json", "scenario", "vary", "seeds")
    names = ["sweep.json"] if about else []
    if isinstance(hashed := about.get("files"), dict):
        return dict.fromkeys(names) | {n: hashed[n] for n in hashed if _SWEEP_PRODUCT.fullmatch(n)}
    if not (about or (folder / "points").is_dir()):  # the first release wrote sweep.json last
        return {}
    if {"seed", "flow", "error"} <= set(table := columns(folder / "results.csv")):
        names.append("results.csv")
    if "delay_rounds_mean_low" in columns(folder / "summary.csv"):
        names += ["summary.csv", *_named(_SWEEP_PLOTS, "png", "pdf")]
        if columns(folder / "units.csv")[:3] == ["file", "column", "unit"]:
            names += ["units.csv", *_named(filter(str.isidentifier, table), "png", "pdf")]
    return _unedited(folder, names)


def _paper(folder: Path) -> Listing:
    if columns(folder / "claims.csv") != _CLAIMS:
        return {}
    return _unedited(folder, _named(_PAPER_TABLES, "csv") + _named(_PAPER_PLOTS, "png", "pdf"))
