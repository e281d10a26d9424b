"""A checkout says when its build is not of its source, and which commit it is."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from support.checkout import commit_all, copy_checkout
from support.commands import PE, run

MARKET = "pe_router/economy/pair_market.py"
COMMIT = "from pe_lab.results.provenance import commit; print(commit())"


@pytest.fixture
def tree(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "tree"))
    monkeypatch.delenv("PE_WARNED_OF_BUILD", raising=False)
    return Path(copy_checkout(tmp_path / "tree", with_binaries=True))


def python(code):
    return run(sys.executable, "-c", code)


def append(file, text="# an edit\n"):
    with file.open("a") as opened:
        opened.write(text)


def needs_building(tree):
    return run(sys.executable, "-I", tree / "pe_router/compiled.py", status=None).returncode == 1


def test_new_times_and_edits_to_plain_python_raise_no_alarm(tree):
    os.utime(tree / MARKET)
    append(tree / "pe_router/errors.py")
    assert python("import pe_lab").stderr == ""
    assert not needs_building(tree)


@pytest.mark.parametrize(
    "source", [MARKET, "pe_router/wire/frame.pyx", "pe_router/dataplane/system.pxd"]
)
def test_an_edit_to_compiled_source_is_warned_of_with_the_cure(tree, source):
    append(tree / source)
    for module in ("pe_lab", "pe_router"):
        warning = python(f"import {module}").stderr
        assert source in warning
        assert f"{tree}/scripts/setup.sh" in warning
    assert needs_building(tree)


def test_a_command_warns_once_and_still_works(tree):
    (tree / "pe_router/economy/pair_market.pxd").unlink()
    done = run(PE, "--help")
    assert done.stderr.count("since the last build") == 1
    assert "Usage" in done.stdout


def test_a_compiled_module_with_no_source_calls_for_a_build(tree):
    (binary,) = tree.glob("pe_router/economy/pair_market.*.so")
    shutil.copy(binary, tree / "pe_router")
    assert needs_building(tree)


def test_a_checkout_with_no_build_says_so(tree):
    for binary in tree.rglob("*.so"):
        binary.unlink()
    assert "has not been built" in run(PE, "--help", status=1).stderr
    caught = python("try: import pe_lab\nexcept ImportError as error: print(error)")
    assert "scripts/setup.sh" in caught.stdout


def test_the_commit_is_recorded_with_whether_it_was_changed(tree):
    head = commit_all(tree)
    assert python(COMMIT).stdout == f"{head}\n"
    append(tree / "pe_router/errors.py")
    assert python(COMMIT).stdout == f"{head}-dirty\n"


def test_a_copy_in_another_project_has_no_commit_and_no_alarm(tree):
    (tree / "pyproject.toml").write_text('[project]\nname = "thesis"\n')
    (tree / "pe_router/built-from.txt").unlink()
    commit_all(tree)
    done = python(COMMIT)
    assert (done.stdout, done.stderr) == ("None\n", "")
