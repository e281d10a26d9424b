"""A build in place follows its sources, and compiles no more than it must."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from support.commands import ROOT, run

pytestmark = pytest.mark.slow


def write_module(stem, number):
    Path(f"{stem}.pxd").write_text("cpdef int number()\n")
    Path(f"{stem}.py").write_text(f"def number():\n    return {number}\n")


def build():
    """Returns each compiled module's number, and when it was made."""
    env = os.environ | {"CFLAGS": "-O0"}
    check = sys.executable, "-I", "pe_router/compiled.py"
    run(*check, status=1)
    run(sys.executable, "setup.py", "build_ext", "--inplace", env=env)
    run(*check)
    numbers, times = {}, {}
    for binary in Path().glob("pe_*/*.so"):
        name = f"{binary.parent}.{binary.name.partition('.')[0]}"
        numbers[name] = int(
            run(sys.executable, "-c", f"import {name} as m; print(m.number())").stdout
        )
        times[name] = binary.stat().st_mtime
    return numbers, times


def test_compiled_modules_are_edited_added_moved_and_removed():
    for package in ("pe_router", "pe_hosts", "pe_lab"):
        Path(package).mkdir()
        Path(package, "__init__.py").touch()
    for file in ("setup.py", "pe_router/compiled.py"):
        shutil.copy(ROOT / file, file)
    Path("setup.cfg").write_text("[options]\npackages = find:\n")
    write_module("pe_router/kept", 1)
    write_module("pe_router/edited", 2)
    _, before = build()

    write_module("pe_router/edited", 3)
    write_module("pe_hosts/added", 4)
    numbers, after = build()
    assert numbers == {"pe_router.kept": 1, "pe_router.edited": 3, "pe_hosts.added": 4}
    assert after["pe_router.kept"] == before["pe_router.kept"]

    # A moved file keeps its time, which is older than that of the module that it replaces.
    for ending in ("py", "pxd"):
        Path(f"pe_router/kept.{ending}").replace(f"pe_hosts/added.{ending}")
    Path("pe_router/edited.pxd").unlink()
    assert build()[0] == {"pe_hosts.added": 1}
