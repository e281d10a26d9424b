"""Swaps files that were written aside into their folder, in steps that survive a kill.

The steps are written down before the first is taken. Each is one rename or one deletion, and does
nothing if it is taken again. So the next job finishes a swap that was begun, and deletes the files
of one that was not.
"""

import contextlib
import json
import os
from collections.abc import Collection
from pathlib import Path

from pe_lab.results.store import disk
from pe_lab.results.store.manifest import is_inside

ASIDE = ".pe-aside"
_STEPS = "steps"

Step = tuple[str, str | None]
"""A name in the folder, and the file aside that takes it. With no such file, it is deleted."""


def write_aside(folder: Path, content: str | bytes, durable: bool) -> str:
    """Returns the name that it has there."""
    name = os.urandom(8).hex()
    disk.write_file(folder / ASIDE / name, content, durable)
    return name


def begin(folder: Path, steps: list[Step], ours: Collection[str], durable: bool) -> None:
    """`ours` has the version of each file that the steps may replace or delete."""
    draft = write_aside(folder, json.dumps([steps, list(ours)]), durable)
    disk.move(folder / ASIDE / draft, folder / ASIDE / _STEPS)


def finish(folder: Path) -> None:
    """Take the steps that are left of a swap, if one was begun."""
    steps: list[Step] = []
    with contextlib.suppress(ValueError, TypeError):
        written, ours = json.loads(disk.read(folder / ASIDE / _STEPS))
        steps = [(name, new) for name, new in written if is_inside(f"{name}/{new}")]
    for name, new in steps:
        path = folder / name
        is_ours = disk.version(path) in ours
        if new is None and is_ours:
            disk.remove(path)
        elif new and (status := disk.plain_file(source := folder / ASIDE / new)):
            disk.make_folder(path.parent)
            there = disk.plain_file(path)
            disk.move(source, path, is_ours or bool(there and os.path.samestat(there, status)))
    for inner in {(folder / name).parent for name, new in steps if new is None} - {folder}:
        disk.remove_if_empty(inner)
    disk.remove(folder / ASIDE / _STEPS)


def tidy(folder: Path) -> None:
    """Finish any swap, and delete whatever else was written aside."""
    if (folder / ASIDE).is_dir():
        finish(folder)
        for name in os.listdir(folder / ASIDE):
            disk.remove(folder / ASIDE / name)
        disk.remove_if_empty(folder / ASIDE)
