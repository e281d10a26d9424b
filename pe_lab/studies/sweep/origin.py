"""What code made a point, and whether a table's points were all made by the same."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import TypedDict

from pe_lab.results.figures.model import Versions
from pe_lab.results.figures.rows import Row

_SHOWN = 12
"""Digits of a hash."""


class Origin(TypedDict):
    release: str
    commit: str | None
    plugins: dict[str, str]


def of(versions: Versions) -> Origin:
    plugins = versions.get("plugins", {})
    release = versions["packeteconomy"]
    return {"release": release, "commit": versions.get("commit"), "plugins": plugins}


def columns(origin: Origin | None) -> Row:
    """They are empty for a point that failed, or that was stored with no record of its code."""
    if not origin:
        return dict.fromkeys(("release", "commit", "plugins"))
    plugins = " ".join(f"{name}={digest[:_SHOWN]}" for name, digest in origin["plugins"].items())
    return {"release": origin["release"], "commit": origin["commit"], "plugins": plugins}


def from_columns(row: Row) -> Origin | None:
    if not row.get("release"):
        return None
    pairs = (entry.partition("=") for entry in (row.get("plugins") or "").split())
    plugins = {name: digest for name, _, digest in pairs}
    return {"release": row["release"], "commit": row.get("commit") or None, "plugins": plugins}


def _program(origin: Origin | None) -> str:
    if not origin:
        return "an unrecorded one"
    return " at ".join(filter(None, (origin["release"], origin["commit"])))


def warnings(origins: Sequence[Origin | None]) -> Iterator[str]:
    versions: dict[str, Counter[str]] = defaultdict(Counter)
    for origin in origins:
        versions["PacketEconomy"][_program(origin)] += 1
        for name, digest in origin["plugins"].items() if origin else ():
            versions[f"the plug-in {name}"][digest[:_SHOWN]] += 1
    for what, runs in versions.items():
        if len(runs) > 1:
            each = ", ".join(f"{count} by {version}" for version, count in runs.items())
            yield (
                f"The table mixes runs by {len(runs)} versions of {what} ({each}), and so do its "
                "means: give --force to make them all again with this one."
            )
