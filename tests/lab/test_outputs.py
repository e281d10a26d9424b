"""Result folders, logs, reports and the Python API."""

import json
import os
import re
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy
import pandas
import pytest

import pe_lab
from support.commands import ROOT, pe, run

NAMES = ["<script>alert(1)</script>", "=1+1", "_$x^$ [red]"]


@pytest.fixture
def awkward():
    value = 'max_value = 500\ndelay_cost = "1/round"\nwindow = 9'
    flows = [f"[[flow]]\nname = {json.dumps(name)}\n{value}\n" for name in NAMES]
    Path("s.toml").write_text('duration = "1s"\n' + "".join(flows).replace("500", "5000", 1))
    return "s.toml"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text.append(data)


@pytest.mark.slow
def test_names_stay_text_in_the_terminal_the_page_and_the_spreadsheets(awkward):
    done = pe("sim", awkward, "--discipline", "fifo,trade", "--out", "out", "--log")
    assert all(name in done.stdout for name in NAMES)
    assert done.stdout.endswith("report: out/report.html\n")
    page = Page(Path("out/report.html"))
    assert set(NAMES) <= set(page.text)
    assert not {"script", "link", "iframe"} & {tag for tag, _ in page.tags}
    images = [attributes["src"] for tag, attributes in page.tags if tag == "img"]
    assert len(images) == len(list(Path("out/report").glob("*.pdf"))) == 11
    assert all(source.startswith("data:image/svg+xml") for source in images)
    for table in Path("out").rglob("*.csv"):
        nameless = "fifo/trades.csv", "link-series.csv", "units.csv"
        assert "'=1+1" in table.read_text() or any(map(table.match, nameless))
        assert not re.search(r'(^|,)"?=', table.read_text(), re.MULTILINE)


def test_the_logs_open_in_pandas_and_agree_with_the_result():
    result = pe_lab.simulate(
        pe_lab.load("paper", {"duration": "1s", "warmup": "0s"}), "out", log=True
    )
    packets, trades = pandas.read_csv("out/packets.csv"), pandas.read_csv("out/trades.csv")
    business = packets[packets.flow == "business"]
    assert len(packets) == result["packets"]["sent"]
    assert (trades.time_s <= 1).sum() == result["trades"]
    assert business.delay_ms.mean() == pytest.approx(result["flows"][0]["delay_ms"]["mean"])
    earned = (
        trades.groupby("seller").price.sum().sub(trades.groupby("buyer").price.sum(), fill_value=0)
    )
    assert packets.set_index("packet").budget[earned.index].to_numpy() == pytest.approx(
        earned.to_numpy()
    )


@pytest.mark.slow
def test_warnings_come_first_in_a_report_of_several_folders():
    short = {"duration": "1s", "warmup": "0s"}
    pe_lab.simulate(pe_lab.load("paper", short), "a")
    pe_lab.simulate(
        pe_lab.load("paper", short | {"router.discipline": "smith", "warmup": "0.9s"}), "b"
    )
    pe("report", "a", "b", "--out", "both")
    text = Page(Path("both/report.html")).text
    assert text.index("Warnings") < text.index("wealth rate")
    assert set(pandas.read_csv("both/report/flows.csv").run) == {"trade", "smith"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "not JSON"),
        ("[]", "not a result"),
        ('{"format": 2, "flows": [], "scenario": {}}', "later release"),
        ('{"format": 1, "flows": [], "scenario": {"router": {"discipline": "x"}}}', "damaged"),
    ],
)
def test_a_report_refuses_what_is_not_a_result(content, message):
    Path("result.json").write_text(content)
    assert message in pe("report", ".", status=2).stderr


@pytest.mark.slow
def test_a_stored_result_of_format_1_opens_reports_and_runs_again():
    stored = ROOT / "tests/data/result-1.json"
    pe("report", stored, "--out", "out")
    again, before = pe_lab.simulate(pe_lab.load(stored)), pe_lab.read_result(stored)
    assert again["wealth_rate"] == pytest.approx(before["wealth_rate"], rel=0.05)
    assert before.keys() <= again.keys()
    assert before["flows"][0].keys() <= again["flows"][0].keys()


@pytest.mark.slow
def test_an_earlier_run_is_never_replaced_unasked():
    pe("sim", "small", "--out", "out", "--json")
    first = Path("out/result.json").read_bytes()
    assert "--force" in pe("sim", "paper", "--out", "out", status=2).stderr
    assert Path("out/result.json").read_bytes() == first
    pe("sim", "paper", "--out", "out", "--force", "--json")
    assert Path("out/result.json").read_bytes() != first
    for _ in range(2):
        pe("sim", "small", "--json")
    assert len(list(Path("results").glob("small-*/result.json"))) == 2


@pytest.mark.slow
def test_a_forced_run_leaves_no_file_of_the_earlier_one_and_all_of_the_users():
    def files():
        return {str(path.relative_to("out")) for path in Path("out").rglob("?*.*")}

    pe("sim", "parking-lot", "--set", "duration=3s", "--out", "out", "--log")
    assert {"trades-3.csv", "report/delay.svg"} < files()
    mine = {"left1.pcap", "report/mine.svg", "../outside"}
    for name in mine:
        Path("out", name).write_text("mine")
    result = pe_lab.read_result("out")
    Path("out/result.json").write_text(
        json.dumps(result | {"files": [*result["files"], "../outside"]})
    )
    earlier = files()
    pe("sim", "small", "--out", "out", "--force", "--discipline", "nosuch:Class", status=2)
    assert files() == earlier
    pe("sim", "small", "--out", "out", "--force", "--json")
    assert files() == {"result.json", "left1.pcap", "report/mine.svg"}
    pe("sim", "small", "--out", "out", "--force", "--json", "--discipline", "fifo,drr")
    assert files() == {"fifo/result.json", "drr/result.json", "left1.pcap", "report/mine.svg"}
    assert all(Path("out", name).read_text() == "mine" for name in mine)


@pytest.mark.parametrize("name", ["report.html", "packets.csv", "trades-2.csv"])
def test_no_file_is_written_over_unasked(name):
    Path(name).write_text("mine")
    assert name in pe("sim", "parking-lot", "--out", ".", "--log", status=2).stderr
    assert Path(name).read_text() == "mine"


def test_the_manuals_notebook_example_runs():
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)[
        :1
    ]
    lines = run(sys.executable, "-c", code).stdout.splitlines()
    assert float(lines[0]) == pytest.approx(556.6, rel=0.02)
    assert float(lines[1]) < 8


def test_a_notebooks_own_types_are_taken():
    Path("t").write_text("1\n")
    flows = ({"name": "a", "window": numpy.int64(3)},)
    given = pe_lab.from_dict({"flow": flows, "link": {"trace": Path("t")}})
    given = pe_lab.vary(given, {"seed": numpy.arange(9)[7], "router.ecn": numpy.False_})
    plain = {"flow": [{"name": "a", "window": 3}], "link": {"trace": "t"}}
    assert given == pe_lab.from_dict(plain | {"seed": 7, "router": {"ecn": False}})


def test_help_loads_no_heavy_library():
    done = pe("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "scapy", "matplotlib", "pydantic", "pyroute2"}
