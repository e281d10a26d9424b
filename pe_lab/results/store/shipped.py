"""Describes the shipped scenarios, and writes a copy of one for the user to edit."""

import os
import re
from itertools import takewhile
from pathlib import Path

from pe_lab.results.store import disk
from pe_lab.scenario.faults import suggest
from pe_lab.scenario.load import SHIPPED, shipped
from pe_router.errors import BadInput


def summaries() -> dict[str, str]:
    """The first sentence of each one's opening comment."""
    found = {}
    for name in shipped():
        lines = (SHIPPED / f"{name}.toml").read_text(encoding="utf-8").splitlines()
        comment = " ".join(line[1:].strip() for line in takewhile(lambda x: x[:1] == "#", lines))
        found[name] = re.split(r"(?<=\.) ", comment)[0]
    return found


def copy(name: str, to: Path) -> list[Path]:
    """Returns what was written: the scenario, then the files that it names. Nothing is replaced."""
    name = name.lower().removesuffix(".toml")
    if name not in shipped():
        raise BadInput(f'there is no shipped scenario "{name}"; {suggest(name, shipped())}')
    target = to / f"{name}.toml" if to.is_dir() else to
    if not target.parent.is_dir():
        raise BadInput(f"there is no folder {target.parent}")
    text = (SHIPPED / f"{name}.toml").read_bytes()
    files = {target: text}
    for source in sorted(SHIPPED.iterdir()):
        beside = target.with_name(source.name)
        if source.is_file() and f'"{source.name}"'.encode() in text:
            content = source.read_bytes()
            if not (beside.is_file() and beside.read_bytes() == content):
                files[beside] = content
    for path in files:
        if os.path.lexists(path):
            raise BadInput(f"{path} exists: give another name or folder after {name}")
    for path, content in files.items():
        disk.write_file(path.parent.resolve() / path.name, content)
    return list(files)
