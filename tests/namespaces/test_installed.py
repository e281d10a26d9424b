"""Installed from an sdist, a wheel and a git URL, with no checkout in sight."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest
import setuptools

from support.checkout import building_cheaply, commit_all, copy_checkout
from support.commands import run
from support.manual import blocks

PIP = sys.executable, "-m", "pip", "--disable-pip-version-check"
OFFLINE = "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"


def install(source, home, env):
    """Into a new environment that borrows our dependencies, but not our own editable install."""
    run(sys.executable, "-m", "venv", "--without-pip", home)
    (site,) = home.glob("lib/*/site-packages")
    (site / "dependencies.pth").write_text(str(Path(setuptools.__file__).parents[1]))
    pip = *PIP, "--python", home / "bin/python"
    run(*pip, "install", "--ignore-installed", *OFFLINE, source, env=env)
    return home


@pytest.mark.timeout(900)  # it compiles everything, at low priority
def test_each_way_of_installing_runs_a_shipped_scenario_by_name(tmp_path):
    tree = copy_checkout(tmp_path / "tree")
    commit_all(tree)
    env = building_cheaply(tmp_path)
    run(sys.executable, "-m", "build", "--sdist", "--no-isolation", "-o", tmp_path, tree, env=env)
    (sdist,) = tmp_path.glob("*.tar.gz")
    run(*PIP, "wheel", *OFFLINE, "-w", tmp_path, sdist, env=env)
    homes = [
        install(*tmp_path.glob("*.whl"), tmp_path / "wheel", env),
        install(f"git+file://{tree}", tmp_path / "git", env),
    ]
    shutil.rmtree(tree)
    os.setpriority(os.PRIO_PROCESS, 0, 0)  # a starved runner could miss the whole of a brief run
    scenario, command, table = blocks("tutorial.md")[:3]
    Path(scenario.file).write_text(scenario.text)
    for home in homes:
        pe, brief = home / "bin/pe", ("--set", "duration=0.3s", "--set", "warmup=0s")
        done = run(pe, "run", "paper", *brief, "--json")
        result = json.loads(done.stdout)
        assert result["trades"] > 0
        assert result["versions"]["commit"] is None
        assert "setup.sh" not in done.stderr
        assert json.loads(run(pe, "sim", "cellular", *brief, "--json").stdout)["flows"]
        dissector = Path(run(pe, "dissector").stdout.strip())
        assert dissector.is_relative_to(home)
        assert dissector.exists()
        assert table.text in run(pe, *command.text.split()[1:]).stdout
        assert Path("first/report.html").exists()
        shutil.rmtree("first")
