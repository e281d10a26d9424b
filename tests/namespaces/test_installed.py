"""Installed from an sdist, a wheel and a git URL, with no checkout in sight."""

import json
import os
import shutil
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from support.checkout import copy_checkout
from support.commands import run

PIP = sys.executable, "-m", "pip", "--disable-pip-version-check"
OFFLINE = "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"


def install(source, home):
    """Into a new environment that borrows our dependencies, but not our own editable install."""
    run(sys.executable, "-m", "venv", "--without-pip", home)
    (site,) = home.glob("lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    pip = *PIP, "--python", home / "bin/python"
    run(*pip, "install", "--ignore-installed", *OFFLINE, source, env=os.environ | {"CFLAGS": "-O0"})
    return home


def test_each_way_of_installing_runs_a_shipped_scenario_by_name(tmp_path):
    tree = copy_checkout(tmp_path / "tree")
    identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for words in (("init",), ("add", "."), (*identity, "commit", "-m", "Copy")):
        run("git", *words, cwd=tree)

    def through_sdist_and_wheel():
        run(sys.executable, "-m", "build", "--sdist", "--no-isolation", "-o", tmp_path, tree)
        (sdist,) = tmp_path.glob("*.tar.gz")
        run(*PIP, "wheel", *OFFLINE, "-w", tmp_path, sdist, env=os.environ | {"CFLAGS": "-O0"})
        return install(*tmp_path.glob("*.whl"), tmp_path / "wheel")

    with ThreadPoolExecutor(2) as pool:
        jobs = (
            pool.submit(through_sdist_and_wheel),
            pool.submit(install, f"git+file://{tree}", tmp_path / "git"),
        )
        homes = [job.result() for job in jobs]
    shutil.rmtree(tree)
    for home in homes:
        pe, brief = home / "bin/pe", ("--set", "duration=0.3s", "--set", "warmup=0s")
        assert json.loads(run(pe, "run", "paper", *brief, "--json").stdout)["trades"] > 0
        assert "report.html" in run(pe, "sim", "cellular", *brief).stdout
        dissector = Path(run(pe, "dissector").stdout.strip())
        assert dissector.is_relative_to(home)
        assert dissector.exists()
