"""Holds a checkout's compiled modules against their sources.

setup.py runs this file too, before anything is built, so it imports nothing of ours. It is on the
way to `pe --help`, so it imports little else.
"""

import os
import sys
import zlib

ROOT = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
RECORD = os.path.join(ROOT, "pe_router", "built-from.txt")
"""A line for each source of the last build in place: its checksum and its path."""


def in_checkout() -> bool:
    """Whether this is our source tree, and not a copy installed in some other project."""
    try:
        with open(os.path.join(ROOT, "pyproject.toml"), "rb") as file:
            return b'\nname = "packeteconomy"' in file.read()
    except OSError:
        return False


def survey() -> tuple[set[str], list[str]]:
    """The record's lines for the sources as they are, and the paths of the compiled modules."""
    lines, binaries = set(), []
    folders = ["pe_router", "pe_hosts", "pe_lab"]
    while folders:
        folder = folders.pop()
        entries = {entry.name: entry for entry in os.scandir(f"{ROOT}/{folder}")}
        for name, entry in entries.items():
            stem, _, ending = name.partition(".")
            if name.endswith(".so"):
                binaries.append(entry.path)
            elif ending in ("py", "pyx", "pxd") and f"{stem}.pxd" in entries:
                with open(entry, "rb", buffering=0) as file:
                    lines.add(f"{zlib.crc32(file.read()):08x} {folder}/{name}")
            elif name != "__pycache__" and entry.is_dir(follow_symlinks=False):
                folders.append(f"{folder}/{name}")
    return lines, binaries


def changed(lines: set[str]) -> list[str]:
    """The sources that have been edited, added or removed since the build."""
    try:
        with open(RECORD) as file:
            recorded = set(file.read().splitlines())
    except FileNotFoundError:
        recorded = set()
    return sorted({line.partition(" ")[2] for line in lines ^ recorded})


def check() -> None:
    """Warn of a build that is out of date, and refuse to go on with none."""
    if not in_checkout():
        return
    lines, binaries = survey()
    cure = f"run {ROOT}/scripts/setup.sh"
    if not binaries:
        message = f"this checkout of PacketEconomy has not been built: {cure}"
        if os.path.basename(sys.argv[0]) in ("pe", "-m"):  # a command, which owes no traceback
            sys.exit(f"pe: {message}")
        raise ImportError(message)
    stale = changed(lines)
    if stale and os.environ.get("PE_WARNED_OF_BUILD") != ROOT:
        os.environ["PE_WARNED_OF_BUILD"] = ROOT  # so that daemons and workers do not repeat it
        more = f" and {len(stale) - 1} more" if len(stale) > 1 else ""
        print(
            f"pe: warning: {stale[0]}{more} changed since the last build, "
            f"so the old code runs: {cure}",
            file=sys.stderr,
        )


if __name__ == "__main__":  # for scripts/setup.sh: is there anything to build?
    sources, modules = survey()
    wanted = {line.partition(" ")[2].partition(".")[0] for line in sources if ".py" in line}
    present = {os.path.relpath(path, ROOT).partition(".")[0] for path in modules}
    sys.exit(bool(changed(sources)) or wanted != present)
