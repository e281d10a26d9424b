"""A sweep's summary and plots, from Python and from its folder."""

import shutil
from pathlib import Path

import numpy
import pandas
import pytest

import pe_lab
from pe_lab.results.figures.rows import flow_columns
from pe_lab.studies.sweep.scales import scale_of
from pe_router.queues.fifo import Fifo
from support.commands import ROOT, pe


def ten_packets():
    flows = [{"name": "=a", "window": 10}]
    return pe_lab.from_dict({"duration": "1s", "warmup": "0.2s", "flow": flows})


def test_delay_is_plotted_in_milliseconds_against_the_true_rates():
    done = pe_lab.sweep(ten_packets(), {"link.rate": ["12mbit", "1500kbit", "6mbit"]}, jobs=1)
    figures = pe_lab.report(done).figures
    assert list(figures) == ["delay", "throughput"]
    (axis,) = figures["delay"].axes
    assert (axis.get_xlabel(), axis.get_ylabel()) == ("link.rate (Mbit/s)", "mean delay (ms)")
    rates, delays = axis.lines[0].get_data()
    assert list(rates) == [1.5, 6, 12]
    assert list(delays) == pytest.approx([10 * 12 / rate for rate in rates], rel=0.01)
    assert not list(Path().iterdir())


def test_wealth_is_counted_by_the_second_where_rounds_differ():
    flows = [{"name": "a", "window": 3, "max_value": 10, "delay_cost": "0/s"}]
    scenario = pe_lab.from_dict({"duration": "1s", "flow": flows})
    done = pe_lab.sweep(scenario, {"link.rate": ["6mbit", "12mbit"]}, jobs=1)
    (axis,) = pe_lab.report(done, plot="wealth").figures["wealth"].axes
    assert axis.get_ylabel() == "total wealth rate\n(units a second)"
    assert list(axis.lines[0].get_ydata()) == pytest.approx([10 * 500, 10 * 1000], rel=0.01)


def test_categories_get_points_and_the_user_chooses_the_figure_and_the_axis():
    grid = {"router.discipline": ["fifo", "drr"], "flow.*.window": numpy.array([2, 4])}
    done = pe_lab.sweep(ten_packets(), grid, seeds=2, jobs=1)
    (axis,) = pe_lab.report(done, plot="delay_ms_p99").figures["delay_ms_p99"].axes
    assert [label.get_text() for label in axis.get_yticklabels()] == ["fifo", "drr"]
    assert {line.get_linestyle() for line in axis.lines} == {"None"}
    (axis,) = pe_lab.report(done, plot="mean_queue", x="flow.*.window").figures["mean_queue"].axes
    assert axis.get_xlabel() == "flow.*.window (packets)"
    assert list(axis.lines[0].get_ydata()) == pytest.approx([2, 4])
    rows, summary = pandas.DataFrame(done.rows), pandas.DataFrame(done.summary)
    assert rows["flow.*.window"].dtype == int
    assert (len(rows), len(summary)) == (8, 4)
    for column in flow_columns():
        assert {column.name, f"{column.name}_low", f"{column.name}_high"} <= set(summary)
    for wrong, message in (({"plot": "dellay"}, "did you mean"), ({"x": "seed"}, "does not vary")):
        with pytest.raises(pe_lab.BadInput, match=message):
            pe_lab.report(done, **wrong)


@pytest.mark.parametrize(
    ("key", "values", "unit", "places"),
    [
        ("link.delay", ["0", "500us", "1s"], "ms", [0, 0.5, 1000]),
        ("link.loss", ["0", "0.01", "5%"], "%", [0, 1, 5]),
        ("router.capacity", ["10", "100"], "packets", [10, 100]),
        ("router.capacity", ["0.5bdp", "2bdp"], "BDP", [0.5, 2]),
        ("flow.a.bytes", ["10kB", "1MB"], "kB", [10, 1000]),
        ("flow.a.delay_cost", ["1/ms", "4000/s"], "units a ms", [1, 4]),
    ],
)
def test_amounts_lie_on_a_scale_in_one_unit(key, values, unit, places):
    scale = scale_of(key, values)
    assert (scale.unit, list(scale.places.values())) == (unit, pytest.approx(places))


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("flow.a.dscp", ["0", "46"]),
        ("router.ecn", [True, False]),
        ("router.capacity", ["100", "50ms"]),
        ("link.delay", ["5ms", "9 rounds"]),
    ],
)
def test_codes_and_mixed_units_are_categories(key, values):
    assert scale_of(key, values) is None


@pytest.mark.slow
def test_a_stored_sweep_is_drawn_again_without_running_it():
    grid = {"router.discipline": ["fifo", "nosuch"], "link.delay": ["1ms", "5ms"]}
    done = pe_lab.sweep(ten_packets(), grid, 2, "out", jobs=1)
    shutil.rmtree("out/points")
    again = pe_lab.report("out", "out", plot="rtt_ms_mean", x="link.delay")
    assert again.tables["summary"] == done.summary
    assert "A run failed" in again.warnings[0]
    assert {path.name for path in Path("out/report").glob("*.svg")} == {"rtt_ms_mean.svg"}
    pe_lab.sweep(ten_packets(), {}, 1, "out", jobs=1)
    assert not list(Path("out").glob("report*"))  # which would show the earlier table


@pytest.mark.slow
def test_a_sweep_of_format_1_gets_a_report():
    pe("report", ROOT / "tests/data/sweep-1", "--out", "out", "--plot", "delay")
    assert list(pandas.read_csv("out/report/summary.csv").delay_ms_mean) == [4.99]
    assert "mean delay (ms)" in Path("out/report/delay.svg").read_text()


def test_a_damaged_table_or_a_lone_value_is_refused():
    shutil.copytree(ROOT / "tests/data/sweep-1", "out")
    table = Path("out/results.csv")
    table.write_text(table.read_text().replace("4.99", "soon"))
    with pytest.raises(pe_lab.BadInput, match="damaged"):
        pe_lab.report("out")
    with pytest.raises(pe_lab.BadInput, match="list of values"):
        pe_lab.sweep(ten_packets(), {"link.rate": "1mbit"})


def test_a_notebooks_classes_are_swept_under_their_names():
    first, second = (type("Mine", (Fifo,), {"version": number}) for number in (1, 2))
    done = pe_lab.sweep(ten_packets(), {"router.discipline": ["fifo", first]}, jobs=1)
    rates = {row["router.discipline"]: row["throughput_bps"] for row in done.summary}
    assert rates == {"fifo": 12e6, "Mine": 12e6}
    with pytest.raises(pe_lab.BadInput, match="one name"):
        pe_lab.sweep(ten_packets(), {"router.discipline": [first, second]})


def test_each_link_that_carries_data_has_columns_under_its_name():
    short = pe_lab.load("download", {"duration": "6s", "warmup": "3s"})
    done = pe_lab.sweep(short, {"reverse.rate": ["5mbit", "8mbit"]}, jobs=1)
    downloads = [row for row in done.rows if row["flow"] == "download"]
    for row, rate in zip(downloads, (5e6, 8e6), strict=True):
        assert row["utilisation@reverse"] == pytest.approx(row["throughput_bps"] / rate, rel=0.01)
    figures = pe_lab.report(done, plot=["utilisation", "utilisation@reverse"]).figures.values()
    labels = [figure.axes[0].get_ylabel().split("\n")[0] for figure in figures]
    assert labels == ["capacity used, first link", "capacity used, reverse (%)"]


def test_a_stored_sweep_gives_its_keys_numbers_back():
    done = pe_lab.sweep("small", {"router.capacity": [50, 100]}, out="out", jobs=1)
    again = pe_lab.report("out").rows
    assert {row["router.capacity"] for row in again} == {50, 100} != {"50", "100"}
    assert len(again) == len(done.rows)
