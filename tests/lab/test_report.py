"""What a report's charts and tables show, held against the results that they are drawn from."""

import copy
import json
import re
import sys
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy
import pandas
import pytest
from matplotlib.figure import Figure

import pe_lab
from pe_lab.report import opening, style, tables, write
from pe_lab.report.charts import CHARTS
from pe_lab.report.charts.smoothing import smoothed
from pe_lab.scenario.plan import make_plan
from pe_lab.studies.repeats import repeat
from support.commands import ROOT, run
from support.graphs import edge, flow, grid, network

BRIEF = {"duration": "2s", "warmup": "0.5s"}


def simulate(name, **settings):
    return pe_lab.simulate(pe_lab.load(name, BRIEF | settings))


def of_flows(*flows, **more):
    return pe_lab.simulate(pe_lab.from_dict(BRIEF | {"flow": list(flows)} | more))


def chart(results, key):
    return pe_lab.report(results, plot=key).figures[key]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_opening_gives_rates_round_trips_and_buffers():
    link = {"rate": "30mbit", "delay": "20ms"}
    runs = {
        name: of_flows({"name": "a"}, link=link, router={"discipline": name, "capacity": "1bdp"})
        for name in ("fifo", "drr")
    }
    name, disciplines, rate, delay, buffer = opening.links(runs).rows[0]
    assert (name, disciplines, rate, delay) == ("link", "fifo / drr", "30", "20")
    assert int(buffer) == pytest.approx(30e6 * 0.040 / 12000, abs=1)
    assert opening.flows(runs).rows == [["a", "window 1", "left1 → right1", "40", "1"]]


def test_a_result_with_no_hosts_reports_all_but_the_network():
    stored = pe_lab.read_result(ROOT / "tests/data/result-1.json")
    assert stored["hosts"] is None
    figures = pe_lab.report(stored).figures
    assert {"delay", "throughput"} <= figures.keys()
    assert "network" not in figures
    assert opening.links({"old": stored}).rows[0][4] == str(
        stored["scenario"]["router"]["capacity"]
    )


def test_each_flow_has_a_row_on_each_link_that_it_crosses():
    result = simulate("mesh")
    rows = tables.flows_on_links({"run": result}).rows
    for each in result["flows"]:
        assert {link for link, name, *_ in rows if name == each["name"]} == set(each["path"])


@pytest.mark.parametrize(
    "edges",
    [
        grid(5, 10),
        [edge("r0-0", f"r4-{n}") for n in range(1, 50)],
        [edge("r0-0", "r4-9"), edge("apart", "from-them")],
    ],
    ids=["grid", "star", "two parts"],
)
def test_every_router_is_drawn_and_none_hides_another(edges):
    data = network(edges, {"a": "r0-0", "b": "r4-9"}, [flow("a", "b")], duration="0.6s")
    axis = chart(pe_lab.simulate(pe_lab.from_dict(data)), "network").axes[0]
    routers = {name for each in edges for name in each["between"]}
    assert routers | {"a", "b"} <= {text.get_text() for text in axis.texts}
    boxes = [patch.get_bbox() for patch in axis.patches if hasattr(patch, "get_boxstyle")]
    assert len(boxes) == len(routers)
    assert len(axis.patches) == len(boxes) + 2 * len(edges)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_disciplines_share_a_panel_of_the_cdf():
    runs = [simulate("paper", **{"router.discipline": name}) for name in ("fifo", "trade")]
    figure = chart(runs, "delay")
    assert legend(figure) == ["fifo", "trade"]
    for number, axis in enumerate(figure.axes):
        for line, result in zip(axis.lines, runs, strict=True):
            assert line.get_xdata()[50] == pytest.approx(result["flows"][number]["delay_ms"]["p50"])


def test_a_varying_capacity_lies_under_the_throughput():
    link = {"rate": "12mbit", "schedule": [{"at": "1s", "rate": "3mbit"}]}
    figure = chart(of_flows({"name": "a", "window": 20}, link=link), "throughput")
    assert legend(figure) == ["a", "capacity"]
    heights = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert set(heights.round(1)) == {0, 3, 12}


def test_an_even_flow_is_drawn_level_and_its_start_stays_sharp():
    result = of_flows({"name": "a", "rate": "1.7mbit", "start": "0.7s"})
    counted = pe_lab.arrays(result, "a")["throughput_bps"] / 1e6
    times, drawn = chart(result, "throughput").axes[0].lines[0].get_data()
    assert numpy.ptp(counted[times > 0.8]) > 1
    assert drawn[times > 0.8] == pytest.approx(1.7, rel=0.05)
    assert not drawn[times < 0.7].any()


def test_bursts_are_smoothed_but_a_steady_flows_one_dip_keeps_its_depth():
    bursts = numpy.histogram(numpy.arange(0, 200, 0.7), range(201))[0] * 500.0
    assert smoothed(bursts, 1, 0.7)[3:-3] == pytest.approx(500 / 0.7, rel=0.1)
    dip = numpy.where(numpy.arange(200) == 90, 40.0, 1000.0)
    assert smoothed(dip, 1, 0.7).min() == 40


def test_a_steady_flow_of_many_packets_a_bin_draws_no_saw():
    counts = numpy.histogram(numpy.arange(0, 200, 0.03), range(201))[0].astype(float)
    assert smoothed(counts, 1)[3:-3] == pytest.approx(100 / 3, rel=0.002)


def test_smoothing_keeps_what_was_delivered():
    random = numpy.random.default_rng(1)
    for _ in range(200):
        counts = random.poisson(10 ** random.uniform(-2, 2), 200).astype(float)
        counts[random.integers(200) :][: random.integers(60)] = 0
        assert smoothed(counts, 1, random.uniform(0, 3)).sum() == pytest.approx(counts.sum())


def test_a_chart_with_nothing_to_show_is_left_out():
    idle = of_flows({"name": "lost"}, link={"loss": 0.999999})
    assert pe_lab.report(idle).figures.keys() <= {"network", "queue"}
    unvalued = pe_lab.report(of_flows({"name": "a", "window": 3})).figures
    assert unvalued.keys() == {"network", "throughput", "delay", "delay-over-time", "queue"}
    with pytest.raises(pe_lab.BadInput, match="nothing for"):
        chart(idle, "delay")
    with pytest.raises(pe_lab.BadInput, match='did you mean "window"'):
        chart(idle, "windows")


def test_the_senders_series_and_the_completion_times_are_drawn_as_stored():
    result = simulate("web", duration="4s")
    web, bulk = result["flows"]
    made = pe_lab.report(result, plot=["window", "rtt", "retransmits", "completion", "slowdown"])
    last = {key: figure.axes[0].lines[-1].get_ydata() for key, figure in made.figures.items()}
    for key, series in (("window", "window_packets"), ("rtt", "rtt_ms")):
        assert numpy.array_equal(last[key], numpy.array(bulk["series"][series], float), True)
    assert last["retransmits"][-1] == sum(filter(None, bulk["series"]["retransmits"])) > 0
    web["transfers"]["started"] = 4 * web["transfers"]["finished"]
    assert chart(result, "completion").axes[0].lines[0].get_ydata()[-1] == 25


def test_the_seeds_intervals_are_drawn():
    scenario = pe_lab.load("paper", BRIEF)
    result = repeat(make_plan(scenario), pe_lab.simulate(scenario), 3)
    stored = result["repeats"]["flows"][0]["delay_ms"]
    (bar,) = chart(result, "seeds").axes[0].collections[0].get_segments()
    assert list(bar[:, 0]) == pytest.approx([stored["low"], stored["high"]])


@pytest.mark.filterwarnings("error")
def test_names_in_any_script_stay_text_in_an_svg_that_the_user_saves():
    names = ["音声通話", "βίντεο", "مكالمة", "$x^$ & <b>"]
    chart(of_flows(*({"name": name} for name in names)), "delay").savefig("mine.svg")
    assert set(names) <= set(ElementTree.parse("mine.svg").getroot().itertext())


@pytest.mark.slow
def test_nothing_runs_off_a_chart_that_is_narrow_enough_for_a_phone():
    flows = [{"name": f"a flow with a name of much length, {n}", "window": 2} for n in range(12)]
    for key, figure in pe_lab.report(of_flows(*flows)).figures.items():
        with style.styled():
            figure.draw_without_rendering()
            drawn = figure.get_tightbbox()
        assert 9 * (400 - 32) / (72 * figure.get_figwidth()) >= 9, key  # pixels of a 9 pt letter
        assert 0 <= drawn.x0 < drawn.x1 <= figure.get_figwidth() + 1e-6, key
        assert 0 <= drawn.y0 < drawn.y1 <= figure.get_figheight() + 1e-6, key


def test_every_column_of_numbers_has_a_unit():
    result = simulate("cellular", **{"link.packet_size": 750})
    result["flows"][0]["one_way_delay_rounds"] = result["flows"][0]["delay_rounds"]
    made = pe_lab.report(result, plot="network").tables
    listed = {(row["file"], row["column"]) for row in made.pop("units")}
    for stem, rows in made.items():
        for column in pandas.DataFrame(rows).select_dtypes("number"):
            assert (f"{stem}.csv", column) in listed
    own = made["flows"][0]
    assert list(own).index("delay_ms_mean") < list(own).index("delay_rounds_mean")
    assert own["one_way_delay_ms_mean"] == pytest.approx(own["delay_ms_mean"])


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (lambda result: result.pop("bin_s"), "bin_s"),
        (lambda result: result["flows"][0].update(throughput_bps="fast"), "flows.0.throughput_bps"),
        (lambda result: result["flows"][0]["series"]["money"].pop(), "differ in length"),
        (lambda result: result["payments"].pop(), "payments"),
        (lambda result: result["scenario"].update(flow=[3]), "no table"),
    ],
)
def test_a_damaged_result_is_refused_with_the_place(spoil, named):
    result = of_flows({"name": "a"})
    spoil(result)
    Path("result.json").write_text(json.dumps(result))
    with pytest.raises(pe_lab.BadInput, match=f"damaged.*{named}"):
        pe_lab.report(".")


def test_a_bug_in_a_chart_is_not_blamed_on_the_result(monkeypatch):
    monkeypatch.setattr(write, "CHARTS", {"queue": CHARTS["queue"]._replace(draw=lambda _: {}[1])})
    for result in (simulate("paper"), pe_lab.read_result(ROOT / "tests/data/result-1.json")):
        with pytest.raises(KeyError):
            pe_lab.report(result)


def test_a_report_from_python_writes_only_when_asked_and_leaves_the_result_alone():
    result = of_flows({"name": "a"})
    before = copy.deepcopy(result)
    made = pe_lab.report({"mine": result}, plot="delay")
    assert isinstance(made.figures["delay"], Figure)
    assert made.figures["delay"]._repr_png_().startswith(b"\x89PNG")
    assert list(pandas.DataFrame(made.rows).run) == ["mine"]
    assert (made.page, list(Path().iterdir()), result) == (None, [], before)
    page = pe_lab.report(result | {"name": "my trial"}, "out", plot="delay").page
    assert re.search(r"<h2[^>]*>(.*?)<", page.read_text())[1] == "my trial"


@pytest.mark.slow
def test_report_is_a_function_even_after_its_package_was_imported():
    code = """
import inspect, pe_lab.report.tables as tables, pe_lab
from pe_lab import report
result = pe_lab.simulate(pe_lab.load("small", {"duration": "0.1s", "warmup": "0s"}))
print(list(report(result, plot="queue").figures), *inspect.signature(pe_lab.report).parameters)
"""
    assert run(sys.executable, "-c", code).stdout == "['queue'] source out plot x\n"
