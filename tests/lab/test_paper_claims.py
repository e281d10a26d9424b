"""`pe paper`: which runs it makes, the figure that it draws from them, and each verdict."""

import csv
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from types import SimpleNamespace

import pytest

import pe_lab
from pe_lab.report import style
from pe_lab.studies import deviation, pool
from pe_lab.studies.paper import cases, claims, experiment_1, findings, run, sizes, text
from support.cases import assert_said
from support.commands import ROOT

TINY = sizes.RunSizes(queues=(6, 7), seeds=2, rounds=300, long_rounds=20, trials=3)
T_95 = 12.7062
"""Student's t for two samples: their interval is the mean ± this many half-differences."""


def manual():
    """The table of claims in the manual: each one's cells by its subject."""
    page = (ROOT / "docs/paper.md").read_text().partition("| Claim |")[2].partition("\n\n")[0]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in page.split("\n")[2:]]
    return {subject: cells for subject, *cells in rows}


def verdicts(found):
    return [(claim.ours, claim.verdict.partition(":")[0]) for claim in found]


def expect(*pairs):
    return [(pytest.approx(ours), verdict) for ours, verdict in pairs]


def test_each_formula_gives_the_figure_and_the_verdict_in_the_manual():
    for claim, (subject, cells) in zip(text.formulas(), list(manual().items())[:24], strict=True):
        found = [claim.paper, f"{claim.ours:.5g}", claim.low or "", claim.high or "", claim.verdict]
        assert (claim.subject, found) == (subject, cells)


@pytest.mark.parametrize(
    ("ours", "by_formula", "by_run", "unsettled"),
    [
        (50.05, "holds", "holds", "holds"),
        (49.94, "FAILS", "holds", "holds"),
        (50.99, "FAILS", "holds", "holds"),
        (48.99, "FAILS", "FAILS", "differs: why"),
        (58.9, "FAILS", "differs: why", "differs: why"),
        (61.3, "FAILS", "FAILS", "differs: why"),
    ],
)
def test_a_formula_must_match_each_digit_and_a_run_within_2_percent(
    ours, by_formula, by_run, unsettled
):
    figure = {"mean": ours, "low": 1, "high": 99}
    assert claims.computed("s", "50.0", ours) == claims.Claim("s", "50.0", ours, by_formula)
    for found, verdict in (
        (claims.simulated("s", "50.0", figure, 60, "why"), by_run),
        (claims.compared("s", "50.0", figure, "why"), unsettled),
    ):
        assert found == claims.Claim("s", "50.0", ours, verdict, 1, 99)


def test_a_figure_that_was_not_measured_never_holds():
    nothing = dict.fromkeys(("mean", "low", "high"))
    assert claims.simulated("s", "1", nothing).verdict == "FAILS"
    assert claims.compared("s", "1", nothing, "why").verdict == "differs: why"


def test_each_case_is_the_papers_example_with_just_its_own_changes():
    one = {"flow.business.count": 1, "flow.economy.count": 99}
    fifo = {"router.discipline": "fifo", "router.keep_flow_order": None, "fiat": None}
    many, equal = {"router.trading_periods": 1000}, {"flow.*.max_value": 2000}
    wanted = {
        "b = 1000, 1": ("paper", 5000, one | many),
        "b = 1000, 5": ("paper", 5000, many),
        "fifo, 1": ("paper", 10_000, one | fifo),
        "fifo, 5": ("paper", 10_000, fifo),
        "trade, 1": ("paper", 200_000, one),
        "trade, 5": ("paper", 200_000, {}),
        "share 0": ("paper", 200_000, {"router.seller_share": 0}),
        "pipelined": ("paper", 200_000, {"router.pairing": "pipelined"}),
        "equal V, fifo": ("paper", 10_000, equal | fifo),
        "equal V, trade": ("paper", 200_000, equal | {"flow.*.pricing": "rate"}),
        "small": ("small", 200_000, {}),
        "fiat": ("fiat", 200_000, {}),
        "fiat, fifo": ("fiat", 200_000, fifo),
    }
    assert cases.scenarios(sizes.FULL) == {
        case: pe_lab.load(name, {"duration": f"{n + 2000} rounds", "warmup": "2000 rounds"} | own)
        for case, (name, n, own) in wanted.items()
    }
    ladder = tuple(step * ten for ten in (10, 100) for step in (1, 2, 5))
    assert (sizes.FULL.seeds, sizes.FULL.trials, sizes.FULL.queues) == (10, 1000, (*ladder, 1000))


def made_up(wealth=1.0, business=(1, 1), economy=(1, 1), **more):
    flows = [{"delay_rounds": {"mean": mean, "sd": sd}} for mean, sd in (business, economy)]
    return {"wealth_rate": wealth, "flows": flows, "trades": 1} | more


def test_each_number_in_the_text_is_read_from_its_own_case_and_flow():
    def runs(scale):
        wealth = {"fifo, 1": 402, "fifo, 5": 410, "b = 1000, 1": 644.6, "b = 1000, 5": 700}
        return {case: made_up(scale * rate) for case, rate in wealth.items()} | {
            "trade, 1": made_up(scale * 436.1, (scale * 13.1, scale * 6.2)),
            "trade, 5": made_up(
                scale * 556.6, (scale * 14.5, scale * 7.4), (scale * 144.7, scale * 79)
            ),
            "share 0": made_up(economy=(1, scale * 61.5)),
        }

    seeds = {case: [low, runs(1.02)[case]] for case, low in runs(0.98).items()}
    found = list(text.experiments(seeds, {case: runs(2)[case] for case in cases.HEADLINES}))
    assert verdicts(found) == expect(
        *[(402, "holds"), (410, "holds"), (13.1, "differs"), (436.1, "holds"), (14.5, "holds")],
        *[(144.7, "holds"), (556.6, "holds"), (644.6, "holds"), (700, "FAILS"), (6.2, "differs")],
        *[(7.4, "holds"), (79, "differs"), (61.5, "holds"), (436.1, "FAILS"), (556.6, "holds")],
    )
    for claim in found:
        paper, _, _, real, _ = manual()[claim.subject]
        assert (claim.paper, claim.emulated) == (paper, 2 * claim.ours if real else None)
        assert claim.high == pytest.approx(claim.ours * (1 + 0.02 * T_95))
        assert "None" not in claim.verdict


@pytest.mark.parametrize("sound", [True, False])
def test_the_claims_about_the_model_are_ratios_to_their_own_baselines(sound):
    off = 0.9 if sound else 1.1  # of each tolerance
    fiat = {"paid": 440 if sound else 400, "issued": 400, "imbalance": 0 if sound else -0.5}
    runs = {
        "small": [made_up(business=(2 + 0.02 * off, 0), economy=(5 - 0.05 * off, 0))] * 2,
        "equal V, fifo": [made_up(990), made_up(1010)],
        "equal V, trade": [made_up(1000 + off)] * 2,
        "trade, 5": [made_up(500)] * 2,
        "pipelined": [made_up(500 - 5 * off)] * 2,
        "fiat, fifo": [made_up(100)] * 2,
        "fiat": [made_up(120 + sign * (1 if sound else 2), fiat=fiat) for sign in (-1, 1)],
    }
    chain = SimpleNamespace(states="abc", ergodic=sound, delay_rounds={"business": 2, "economy": 5})
    found = list(findings.model(runs, chain))
    figures = [3, 1 + off / 100, 1 - off / 100, 1 + off / 1000, 1 - off / 100]
    figures += [1.1 if sound else 1, 0 if sound else 0.5, 1.2]
    assert verdicts(found) == expect(*((ours, "holds" if sound else "FAILS") for ours in figures))
    assert [claim.paper for claim in found] == [manual()[claim.subject][0] for claim in found]
    runs["pipelined"] = [made_up(500, trades=0), made_up(500)]
    runs["fiat"] = [made_up(100, fiat=fiat)] * 2
    found = list(findings.model(runs, chain))
    assert found[4].verdict == found[7].verdict == "FAILS"  # nothing traded, and nothing gained


@pytest.mark.parametrize(
    ("verdict", "never", "best"),
    [("gains", "FAILS", "true prices are no equilibrium"), ("loses", "holds", "no clear gain")],
)
def test_the_claims_about_strategies_are_of_never_trading_and_of_the_best_found(
    verdict, never, best
):
    tried = [
        {"strategy": name, "searched": gain == 2, "verdict": verdict}
        | {"gain": {"mean": gain, "low": 0, "high": 9}}
        for gain, name in enumerate(("unchanged", "never", "bid=0.5"))
    ]
    assert list(findings.equilibria({"f": tried})) == [
        claims.Claim("f: gain from never trading", "≤ 0", 1, never, 0, 9),
        claims.Claim("f: best gain, by bid=0.5", "–", 2, best, 0, 9),
    ]


@pytest.mark.parametrize(
    ("first", "later", "expected"),
    [
        (10.1, 4, [(1.01, "holds"), (1, "holds"), (1.01, "holds")]),
        (10.2, 3, [(1.02, "FAILS"), (0.75, "FAILS"), (1.02, "differs")]),
        (8, 12, [(0.8, "holds"), (2, "holds"), (1.2, "differs")]),
    ],
)
def test_delays_are_held_against_the_lemmas_bounds(first, later, expected):
    bounds = {"lower_bound": 4, "upper_bound": 10}
    rows = [{"b": 1, "simulated": first} | bounds, {"b": 10, "simulated": later} | bounds]
    assert verdicts(findings.lemmas(rows)) == expect(*expected)


@pytest.mark.parametrize(
    ("changes", "claim", "ours", "verdict"),
    [
        ({}, 0, 0, "holds"),
        ({("trade", 10, 1, 5): 99.5}, 0, 0.5, "FAILS"),
        ({("trade", 1, 2, 5): 99}, 1, 0.99, "holds"),
        ({("trade", 1, 2, 5): 100}, 1, 1, "FAILS"),
        ({}, 2, -1, "holds"),
        ({("wf2q", 0, 100, 1): 19.005}, 2, 0.005, "holds"),
        ({("wf2q", 0, 2, 5): 100.5}, 2, 0.5, "FAILS"),
        ({("wf2q", 0, 10, 5): 20.25}, 2, 0.25, "FAILS"),
        ({("trade", 10, 2, 1): 10.9, ("trade", 10, 2, 5): 50}, 3, 1.09, "holds"),
        ({("trade", 1, 10, 1): 11}, 3, 1.1, "differs"),
        ({("trade", 10, 2, 5): 29, ("trade", 10, 10, 5): 50}, 4, 1.45, "holds"),
        ({("trade", 10, 2, 1): 30}, 4, 1.5, "FAILS"),
    ],
)
def test_experiment_1_is_judged_by_its_worst_point(changes, claim, ours, verdict):
    delays = {
        (name, b, c_b, n_b): 100 if c_b == 1 else weighted if name == "wf2q" else 10
        for name, b in (("wf2q", 0), ("trade", 1), ("trade", 10))
        for c_b, weighted in ((1, 100), (2, 20), (10, 19), (100, 18))
        for n_b in (1, 5)
    }
    rows = [
        dict(zip(("discipline", "b", "c_b", "n_b"), key, strict=True), q=100, business_delay=delay)
        for key, delay in (delays | changes).items()
    ]
    assert verdicts(findings.experiment_1(rows))[claim] == (pytest.approx(ours), verdict)


@pytest.mark.parametrize(
    ("wealth", "outside", "step"),
    [((2, 6, 9), (0, "holds"), (0.15, "holds")), ((1, 1, 11), (6, "FAILS"), (0, "FAILS"))],
)
def test_experiment_2_is_judged_by_its_part_of_the_optimum(wealth, outside, step):
    rows = [
        {"economy_deadline": deadline, "b": b, "unscheduled": 2, "optimum": 10}
        | {"random_pairing": own}
        for b, gained in enumerate(wealth, 1)
        for deadline, own in ((4, gained), (8, gained), (4, 10), (8, 2))
    ]
    best = wealth[2] / 10
    assert verdicts(findings.experiment_2(rows)) == expect(
        outside,
        step,
        *[((best + 1) / 2, "holds"), (min(best, 1), "holds")],
        *[((best + 0.2) / 2, "differs"), (0.2, "differs")],
    )


@pytest.mark.parametrize(("discipline", "b", "q", "rounds"), [
    ("wf2q", 0, 10, 1000), ("trade", 10, 10, 20_000), ("trade", 1, 300, 30_000)
])  # fmt: skip
def test_a_point_of_experiment_1_is_the_run_that_the_manual_describes(
    discipline, b, q, rounds, monkeypatch
):
    def simulate(scenario):
        trading = {"trading_periods": b, "keep_flow_order": False} if b else {}
        flows = [
            {"name": "business", "count": 5, "max_value": 8 * q, "delay_cost": "2/round"},
            {"name": "economy", "count": q - 5, "max_value": 4 * q, "delay_cost": "1/round"},
        ]
        times = {"duration": f"{rounds + 8 * q} rounds", "warmup": f"{8 * q} rounds"}
        router = {"discipline": discipline, "capacity": q} | trading
        assert scenario == pe_lab.from_dict(times | {"router": router, "flow": flows})
        flows = [{"throughput_bps": n, "delay_rounds": {"mean": 7 * n}} for n in (3, 1)]
        return {"flows": flows, "trades": 9, "warnings": ["w"]}

    point = {"q": q, "n_b": 5, "c_b": 2, "discipline": discipline, "b": b}
    monkeypatch.setattr(experiment_1, "simulate_briefly", simulate)
    monkeypatch.setattr(experiment_1, "run_all", lambda job, *_: [job(point)])
    figures = {"business_delay": 21, "fair_share_multiple": 0.75 * q / 5, "trades": 9}
    assert experiment_1.run(TINY, print) == [point | figures | {"warnings": ["w"]}]


@pytest.fixture(scope="module")
def brief():
    short = {"duration": "400 rounds", "warmup": "200 rounds", "router.trading_periods": None}
    return {name: pe_lab.vary(case, short) for name, case in cases.scenarios(TINY).items()}


def shorten(patch, brief):
    """Brief runs in this process, with no search and no chain to solve."""
    chain = SimpleNamespace(states="ab", ergodic=True, delay_rounds={"business": 3, "economy": 4})
    patch.setattr(cases, "scenarios", lambda _: brief)
    patch.setattr(pool, "as_they_finish", lambda job, tasks, _: enumerate(map(job, tasks)))
    patch.setattr(deviation, "STRATEGIES", ("never",))
    patch.setattr(deviation, "best_percent", lambda utilities: 50)
    patch.setattr(experiment_1, "_LEAST_ROUNDS", 0)
    patch.setattr(run, "markov_chain", lambda scenario: scenario == brief["small"] and chain)


@pytest.fixture(scope="module")
def evaluation(brief, tmp_path_factory):
    """A tiny one: its claims, its tables and its figures, each by the stem of its file."""
    figures, out = {}, tmp_path_factory.mktemp("paper")

    def keep(figure, stem):
        figures[stem] = figure
        return {f"{stem}.png": stem.encode()}

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(style, "as_files", keep)
        shorten(patch, brief)
        folder, found, _ = run.evaluate(TINY, out)
    assert folder == out
    assert all((out / f"{stem}.png").read_text() == stem for stem in figures)
    return found, {path.stem: read(path) for path in out.glob("*.csv")}, figures


def read(path):
    def typed(cell):
        try:
            return float(cell)
        except ValueError:
            return cell

    rows = csv.DictReader(Path(path).read_text().splitlines())
    return [{key: typed(cell) for key, cell in row.items()} for row in rows]


def where(rows, **wanted):
    return [row for row in rows if wanted.items() <= row.items()]


def test_the_evaluation_makes_the_claims_of_the_manual_and_stores_its_gains(brief, evaluation):
    found, tables, _ = evaluation
    stated = [(subject.partition(", by ")[0], cells[0]) for subject, cells in manual().items()]
    assert [(claim.subject.partition(", by ")[0], claim.paper) for claim in found] == stated
    assert [row["ours"] for row in tables["claims"]] == [claim.ours for claim in found]
    scenario = brief["trade, 5"]
    _, never = deviation.deviations(scenario, "economy", ["never"], TINY.seeds)
    assert where(tables["deviations"], flow="economy", strategy="never") == [
        {"flow": "economy", "strategy": "never", "utility": never["utility"]["mean"]}
        | {f"gain_{end}": gain for end, gain in never["gain"].items()}
        | {"searched": "False"}
    ]
    rates = [pe_lab.simulate(pe_lab.vary(scenario, {"seed": n}))["wealth_rate"] for n in (1, 2)]
    (row,) = where(tables["claims"], subject="n_b = 5: wealth rate")
    assert row["ours"] == pytest.approx(fmean(rates))


def test_experiment_1_covers_its_grid_and_sets_the_keenest_packet_beside_the_lemmas(evaluation):
    rows, delay = evaluation[1]["experiment-1"], pe_lab.theory.delay
    assert [(r["q"], r["n_b"], r["c_b"], r["discipline"], r["b"]) for r in rows] == [
        (q, n_b, c_b, *scheduler)
        for q in (6, 7)
        for n_b in (1, 5)
        for c_b in (1, 2, 10, 100)
        for scheduler in (("fifo", 0), ("wf2q", 0), ("trade", 1), ("trade", 10), ("trade", 20))
    ]
    assert evaluation[1]["delay-bounds"] == [
        {"q": q, "b": b, "simulated": row["business_delay"], "sum": delay.expected_delay(q, b)}
        | {"lower_bound": delay.lower_bound(q, b), "upper_bound": delay.upper_bound(q, b)}
        for q in (6, 7)
        for b in (1, 10, 20)
        for row in where(rows, q=q, b=b, n_b=1, c_b=100)
    ]


def test_experiment_2_gives_the_wealth_of_batches_that_can_be_worked_by_hand(evaluation):
    rows = evaluation[1]["experiment-2"]
    assert {
        (row["economy_deadline"], row["economy"], row["business"], row["b"]) for row in rows
    } == {
        (deadline, x, y, b)
        for deadline in (4, 8)
        for x in range(1, 8)
        for y in range(1, 9 - x)
        for b in (1, 2, 3)
    }
    for row in where(rows, economy=1, business=1):  # two packets always meet, and swap
        deadline = row["economy_deadline"]
        assert (row["unscheduled"], row["trials"]) == (deadline - 1 + 4 * 6, 3)
        for key in "optimum", "random_pairing", "low", "high":
            assert row[key] == 4 * 7 + deadline - 2
    assert all(row["low"] <= row["random_pairing"] <= row["high"] for row in rows)
    assert any(row["low"] < row["high"] for row in rows)
    for row in where(rows, economy_deadline=4, economy=4, business=1):  # it cannot pass place 4
        assert row["random_pairing"] == row["unscheduled"] == 3 + 2 + 1 + 4 * 3


def drawn(axis):
    return [list(zip(*line.get_data(), strict=True)) for line in axis.lines]


def names(figure):
    return [label.get_text() for label in figure.legends[0].texts]


def test_the_plot_of_the_bounds_shows_its_table(evaluation):
    rows, figure = evaluation[1]["delay-bounds"], evaluation[2]["delay-bounds"]
    assert names(figure) == ["upper bound", "sum", "lower bound", "simulated"]
    assert figure.axes[0].get_ylabel() == "mean delay (rounds)"
    for axis, b in zip(figure.axes, (1, 10, 20), strict=True):
        assert (axis.get_title(), axis.get_xlabel()) == (f"b = {b}", "queue size q")
        assert (axis.get_xscale(), axis.get_ylim()) == ("log", figure.axes[0].get_ylim())
        assert [line.get_linestyle() for line in axis.lines] == ["--", "-", ":", "None"]
        assert drawn(axis) == [
            [(row["q"], row[name.replace(" ", "_")]) for row in where(rows, b=b)]
            for name in names(figure)
        ]


@pytest.mark.parametrize(
    ("stem", "key", "label"),
    [
        ("experiment-1-delay", "business_delay", "business delay (rounds)"),
        ("experiment-1-share", "fair_share_multiple", "multiple of fair share"),
    ],
)
def test_the_plots_of_experiment_1_show_its_table(evaluation, stem, key, label):
    rows, figure = evaluation[1]["experiment-1"], evaluation[2][stem]
    assert names(figure) == ["FIFO", "WF²Q", *(f"trading, b = {b}" for b in (1, 10, 20))]
    corner = figure.axes[4]
    assert (corner.get_xlabel(), corner.get_ylabel()) == ("queue size q", label)
    points = [(n_b, c_b) for n_b in (1, 5) for c_b in (1, 2, 10, 100)]
    for axis, (n_b, c_b) in zip(figure.axes, points, strict=True):
        own = [(row["q"], row[key]) for row in where(rows, n_b=n_b, c_b=c_b)]
        assert drawn(axis) == [own[scheduler::5] for scheduler in range(5)]
        assert axis.get_title() == f"n_b = {n_b}, c_b = {c_b}"
        assert (axis.get_yscale(), axis.get_ylim()) == ("log", corner.get_ylim())
        assert [line.get_linestyle() for line in axis.lines] == ["--"] * 2 + ["-"] * 3
        assert len({line.get_color() for line in axis.lines}) == 5
        assert axis.lines[0].zorder > axis.lines[2].zorder  # or trading would hide an equal FIFO


def test_the_plot_of_experiment_2_shows_its_table(evaluation):
    figure = evaluation[2]["experiment-2"]
    pairings = [f"random pairing, b = {b}" for b in (1, 2, 3)]
    assert names(figure) == [*pairings, "from no scheduling to the optimum"]
    for axis, deadline in zip(figure.axes, (4, 8), strict=True):
        rows = where(evaluation[1]["experiment-2"], economy_deadline=deadline)
        assert (axis.get_title(), axis.get_ylabel()) == (
            f"economy deadline {deadline}",
            "total value",
        )
        assert {line.get_linestyle() for line in axis.lines} == {"None"}
        assert drawn(axis) == [
            [(n + shift, row["random_pairing"]) for n, row in enumerate(where(rows, b=b))]
            for b, shift in ((1, -0.2), (2, 0), (3, 0.2))
        ]
        assert [span.tolist() for span in axis.collections[0].get_segments()] == [
            [[n, row["unscheduled"]], [n, row["optimum"]]] for n, row in enumerate(where(rows, b=1))
        ]
    batches = [f"E{row['economy']:.0f}B{row['business']:.0f}" for row in where(rows, b=1)]
    assert [label.get_text() for label in axis.get_xticklabels()] == batches


def test_the_headlines_run_on_real_packets_for_a_tenth_as_long(brief, monkeypatch):
    made = {}

    def emulate(plan, folder, progress):
        name = folder.path.name
        made[name] = plan.scenario.duration, plan.scenario.flow[0].count
        return made_up(wealth=len(made), warnings=[f"In {name[9:13]}."] * (len(made) == 1))

    monkeypatch.setattr("pe_lab.engines.emulator.run.emulate", emulate)
    monkeypatch.setattr(run.plots, "draw_all", lambda *_: {})
    shorten(monkeypatch, brief)
    folder, found, warnings = run.evaluate(replace(TINY, queues=(6,), trials=1), None, emulate=True)
    assert folder.name.startswith("evaluation-")
    assert made == {
        f"emulated-{name}-{count}": (f"{rounds} rounds", count)
        for name, rounds in (("fifo", 4000), ("trade", 2030))
        for count in (1, 5)
    }
    assert [claim.emulated for claim in found if claim.emulated][:5] == [1, 2, 1, 3, 1]
    assert warnings[0] == "In fifo. (In real packets (fifo, 1).)"
    with pytest.raises(pe_lab.BadInput, match="holds an earlier run"):
        run.evaluate(TINY, folder)


def test_each_stage_of_the_evaluation_shows_its_progress(brief, monkeypatch):
    shown = {}
    shorten(monkeypatch, brief)
    monkeypatch.setattr(run.plots, "draw_all", lambda *_: {})
    least = replace(TINY, queues=(6,), trials=1)
    run.evaluate(least, Path(), stage=lambda name: nullcontext(shown.setdefault(name, []).append))
    assert [parts[-1] for parts in shown.values()] == [1] * 5
    assert_said(list(shown), ["…text", "…business…", "…economy…", "Experiment 1", "Experiment 2"])
