"""Measures Linux's queue disciplines on Debian's own kernel, and tries `pe` on that kernel.

The figures go to tests/truths/linux.json, which tests/truths/test_against_linux.py holds the
simulator to. Those of the cases that are not run stay as they are.
"""

import argparse
import json
import sys
import tempfile
from fnmatch import fnmatchcase
from pathlib import Path

import guest
import measure
from cases import CASES
from product import CHECKS

FIXTURE = guest.ROOT / "tests/truths/linux.json"


def _chosen_names() -> list[str]:
    parser = argparse.ArgumentParser(prog="scripts/linux.sh", description=__doc__)
    parser.add_argument("names", nargs="*", help="such as pie/first-10s or 'pe/*'; by default all")
    parser.add_argument("--list", action="store_true", help="print the names, and run nothing")
    arguments = parser.parse_args()
    known, patterns = [*CASES, *CHECKS], arguments.names or ["*"]
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in known):
            parser.error(f'no case is named "{pattern}": see --list')
    names = [name for name in known if any(fnmatchcase(name, each) for each in patterns)]
    if arguments.list:
        print(*names, sep="\n")
        parser.exit()
    return names


def _script(names: list[str]) -> str:
    lines = ['echo "$(uname -rv); $(tc -V)" > /out/versions', measure.NETWORK]
    for number, name in enumerate(names):
        stem = f"case{number}"
        work = measure.commands(CASES[name], stem) if name in CASES else CHECKS[name].commands(stem)
        lines += f"echo 'linux: running {name}'", work
    return "\n".join(lines)


def main() -> int:
    names, faults = _chosen_names(), 0
    stored = json.loads(FIXTURE.read_text()) if FIXTURE.exists() else {}
    with tempfile.TemporaryDirectory() as scratch:
        guest.run(_script(names), out := Path(scratch))
        print(versions := (out / "versions").read_text().strip())
        for number, name in enumerate(names):
            stem = out / f"case{number}"
            if name in CHECKS:
                for claim, holds in CHECKS[name].claims(stem):
                    print(f"{name}: {'ok' if holds else 'WRONG'}: {claim}")
                    faults += not holds
                continue
            figures = measure.figures(CASES[name], stem)
            print(f"{name}: {figures}\n    was: {stored.get(name, {}).get('figures')}")
            stored[name] = {"figures": figures, "versions": versions} | CASES[name]._asdict()
            stored[name]["reported"] = measure.reported(stem)
    rows = (f" {json.dumps(name)}: {json.dumps(stored[name])}" for name in CASES if name in stored)
    FIXTURE.write_text("{\n" + ",\n".join(rows) + "\n}\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
