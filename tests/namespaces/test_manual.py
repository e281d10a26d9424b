"""Every command and block of code in the tutorial, the recipes and the example notebook."""

import ast
import re
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

import pe_lab
from support.commands import ROOT
from support.manual import follow
from support.timing import timed


def test_the_tutorial_does_what_it_says():
    outputs = follow("tutorial.md")
    call = pe_lab.read_result("first/trade")["flows"][0]
    emulated = pe_lab.read_result("real")
    real = emulated["flows"][0]
    with timed(emulated):
        assert real["delay_ms"]["mean"] == pytest.approx(call["delay_ms"]["mean"], rel=0.15)
    assert Path("rates/delay.pdf").exists()
    assert Path("rates/report/delay_ms_p99.pdf").exists()
    delay, *_, money = re.search(r"(?m)^call +(.*)", outputs[-1])[1].replace(",", "").split()
    assert float(delay) == pytest.approx(call["delay_ms"]["mean"], rel=0.1)
    assert float(money) / call["money"] == pytest.approx(0.5, abs=0.06)


def test_the_recipes_do_what_they_say(testbed):
    download, log, line, *_ = follow("recipes.md")
    with timed(download):
        assert 3e6 < 8 * float(re.search(r"([\d.]+) bytes/s", download)[1]) < 6e6
    assert "Mbits/sec" in log
    with timed(line):
        assert 14 < float(re.search(r"mdev = ([\d.]+)/", line)[1]) < 20
    assert pe_lab.read_result("upload")["flows"][0]["exit_status"] == 0
    assert all(Path(f"race/report/{name}.pdf").exists() for name in ("window", "rtt", "throughput"))
    assert testbed.namespaces() == []


def test_the_example_notebook_runs_its_own_class_on_both_engines(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "docs/examples/notebook.ipynb", 4)
    nbclient.execute(notebook, cwd=str(tmp_path))
    table, summary, figure, last = (
        cell.outputs[-1].data for cell in notebook.cells if cell.cell_type == "code"
    )
    assert "voice" in table["text/html"]
    assert "24mbit" in summary["text/html"]
    assert "image/png" in figure
    money = ast.literal_eval(last["text/plain"])
    assert money["split"] < 1.2 * money["simulated"] < 0
    with timed():
        assert money["real"] == pytest.approx(money["simulated"], rel=0.25)
