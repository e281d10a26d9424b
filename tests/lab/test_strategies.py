"""Deviations and equilibria in made-up games, whose every figure can be worked by hand."""

import pytest

import pe_lab
from pe_lab.studies.equilibrium import equilibrium
from pe_lab.studies.many_warnings import merge
from pe_lab.studies.search import best_claim, best_percent
from pe_lab.theory.deviation import deviations
from support.cases import assert_said, each_case, settings

T_95 = 12.7062
"""Student's t for two samples: their interval is the mean ± this many half-differences."""
PLAYERS = {
    "seed": 5,
    "flow": [
        {"name": "a", "max_value": 100, "delay_cost": "4/s"},
        {"name": "b", "max_value": 30, "delay_cost": "0/s"},
        {"name": "plain"},
    ],
}


def players(given=""):
    return pe_lab.from_dict(PLAYERS, settings(given))


def game(utility, wealth=lambda flows, seed: 1, log=None, warnings=lambda flows, seed: []):
    """In place of the simulator. `utility` is given a flow's table and the seed."""

    def result(scenario):
        if log is not None:
            log.append(scenario)
        flows, seed = scenario.flow, scenario.seed
        return {
            "flows": [{"benefit_rate": utility(flow, seed)} for flow in flows],
            "wealth_rate": wealth(flows, seed),
            "seed": seed,
            "warnings": warnings(flows, seed),
        }

    return lambda scenarios: list(map(result, scenarios))


def about(mean, half=0):
    return pytest.approx({"mean": mean, "low": mean - half, "high": mean + half}, rel=1e-4)


def test_a_gain_is_paired_by_seed_and_is_clear_only_if_its_interval_leaves_out_0():
    extra = {"trade": (0, 0), "never": (0.5, 0.52), "buy": (-0.5, -0.52), "sell": (1, 3)}

    def utility(flow, seed):
        return 10 * seed + extra[flow.strategy][seed - 5] + flow.ask_factor * flow.bid_factor

    engine = game(utility, warnings=lambda flows, seed: [f"{flows[1].strategy} {seed}"])
    found = deviations(players(), "b", ["never", "buy", "sell", "bid=.5+ask=4."], 2, engine)
    assert [(e["strategy"], e["utility"], e["gain"], e["verdict"]) for e in found] == [
        ("unchanged", about(56, 5 * T_95), about(0), ""),
        ("never", about(56.51, 5.01 * T_95), about(0.51, 0.01 * T_95), "gains"),
        ("buy", about(55.49, 4.99 * T_95), about(-0.51, 0.01 * T_95), "loses"),
        ("sell", about(58, 6 * T_95), about(2, T_95), "no clear change"),
        ("bid=.5+ask=4.", about(57, 5 * T_95), about(1), "gains"),
    ]
    assert found[2]["warnings"] == {"buy with seed 5": ["buy 5"], "buy with seed 6": ["buy 6"]}


@pytest.mark.parametrize(
    ("by_bid", "by_ask", "best"),
    [(3, 0.9, "bid=0.5"), (0.9, 3, "ask=1.5"), (3, 1.1, "bid=0.5+ask=1.5"), (0.5, 0.5, "bid=0.5")],
)
def test_the_search_has_later_seeds_and_adds_a_second_lie_only_for_1_percent(by_bid, by_ask, best):
    def utility(flow, seed):
        return 100 + by_bid * (flow.bid_factor == 0.5) + by_ask * (flow.ask_factor == 1.5)

    log = []
    _, *usual, found = deviations(players("flow.a.count=3"), "a", None, 6, game(utility, log=log))
    assert [entry["strategy"] for entry in usual] == [
        "never",
        "buy",
        "sell",
        "ask=0.5",
        "ask=1.5",
        "ask=3",
        "bid=0.5",
        "bid=0.8",
        "bid=1.5",
    ]
    assert (found["strategy"], found["searched"]) == (best, True)
    assert {run.seed for run in log} == set(range(5, 13))
    assert {run.seed for run in log if run.flow[-1].bid_factor == 0.25} == {11, 12}
    assert {tuple(flow.count for flow in run.flow) for run in log} == {(2, 1, 1, 1)}
    assert {(run.flow[0].bid_factor, run.flow[-1].max_value) for run in log} == {(1, 100)}


def test_with_two_seeds_the_search_has_one():
    log = []
    deviations(players(), "a", None, 2, game(lambda *_: 1, log=log))
    assert {run.seed for run in log} == {5, 6, 7}


def test_a_deviant_takes_a_name_that_is_free_and_there_are_ten_seeds_by_default():
    log = []
    scenario = players("flow=[{name='deviant 0',count=2,max_value=9,delay_cost='1/s'}]")
    deviations(scenario, "deviant 0", [], run_all=game(lambda *_: 1, log=log))
    assert [(run.seed, len(run.flow)) for run in log] == [(seed, 2) for seed in range(5, 15)]


@each_case("""
aa never 2 -> there is no flow "aa"; did you mean "a"?
plain never 2 -> flow "plain" has no value function…
a never 1 -> a confidence interval needs at least 2 seeds
a bid=-1 2 -> there is no strategy "bid=-1": use never…
a never 2 fiat={business="a",economy="b"} -> a flow of a fiat team has no utility…
b never 2 fiat={business="a",economy="b"} -> a flow of a fiat team has no utility…
""")
def test_a_deviation_that_means_nothing_is_refused(given, expected):
    flow, strategy, seeds, *changes = given.split()
    with pytest.raises(pe_lab.BadInput) as caught:
        deviations(players("".join(changes)), flow, [strategy], int(seeds), game(lambda *_: 1))
    assert_said([str(caught.value)], expected)


def batches(search, utility, *arguments):
    """What the search tried at each step, and what it chose."""
    tried = []
    best = search(lambda batch: tried.append(batch) or list(map(utility, batch)), *arguments)
    return tried, best


def test_the_search_for_a_factor_halves_the_gaps_beside_the_best_down_to_3_percent():
    grid = [25, 50, 75, 100, 150, 300]
    halved = [[87, 125], [93, 112], [96, 106], [98, 103]]
    assert batches(best_percent, lambda percent: 0) == ([grid, *halved], 100)
    assert batches(best_percent, lambda percent: -percent)[1] == 0
    tried, best = batches(best_percent, lambda percent: percent)
    assert (tried[1], 3880 <= best <= 4000) == ([225, 600], True)


def test_the_search_for_a_claim_climbs_a_ladder_and_then_looks_between_its_rungs():
    tried, best = batches(best_claim, lambda amount: 0, 16, 2000)
    assert (tried[0], best) == ([16, 8, 32, 4, 64, 1, 256, 1024, 2000], 16)
    assert tried[1:] == [pytest.approx([16 / step, 16 * step]) for step in (2**0.5, 2**0.25)]
    assert batches(best_claim, lambda amount: -amount, 16, 20)[1] == pytest.approx(2**-0.75)


def amount(claim, truth):
    return truth if claim is None else float(str(claim).removesuffix("/s"))


def test_claims_go_to_the_limit_of_the_greatest_truth_and_wealth_is_paired_by_seed():
    def utility(flow, seed):
        return 1 + amount(flow.claimed_value, flow.max_value or 0) / 100

    def wealth(flows, seed):
        return 4 * seed - (flows[0].claimed_value or 0) / 100

    def warnings(flows, seed):
        return [f"Lie {flows[0].claimed_value}."] * (seed == 6)

    log = []
    scenario = players("flow.plain.max_value; flow.b.ask_factor=2")
    found = equilibrium(scenario, 2, run_all=game(utility, wealth, log, warnings))
    factors = {"ask_factor": 1, "bid_factor": 1}
    a, b = ({"claimed_value": v, "claimed_delay_cost": c} | factors for v, c in ((100, 4), (30, 0)))
    lie = {"claimed_value": 1000}
    said = found.pop("warnings")
    assert found == {
        "discipline": "trade",
        "outcome": "settled",
        "turns": 2,
        "refused": [],
        "flows": [{"name": n, "true": t, "declared": t | lie} for n, t in (("a", a), ("b", b))],
        "truthful_wealth_rate": about(22, 2 * T_95),
        "wealth_rate": about(12, 2 * T_95),
        "part_of_truthful": about((10 / 20 + 14 / 24) / 2, T_95 / 24),
        "moves": [
            {"turn": 1, "flow": flow, "key": "claimed_value", "amount": 1000}
            | {"utility": utility, "gain": about(11 - utility)}
            for flow, utility in (("a", 2), ("b", 1.3))
        ],
    }
    assert said == [
        "flow.b.ask_factor has no effect: play starts from the truth.",
        "Lie None. (In the truth with seed 6.)",
        "Lie 1000.0. (In the end with seed 6.)",
    ]
    assert {run.seed for run in log} == {5, 6, 7, 8, 9}
    assert {run.seed for run in log if run.flow[0].claimed_value == 50} == {9}
    assert {run.flow[1].claimed_delay_cost for run in log} == {None, "0/s", "0.25/s", "40/s"}
    assert {run.flow[0].bid_factor for run in log} == {0, 1, 40}
    assert log[-1].flow[0].claimed_delay_cost is None


def test_a_claim_keeps_to_what_the_option_holds_and_no_wealth_has_no_part():
    def utility(flow, seed):
        return amount(flow.claimed_value, 1) - 1e6 * abs(amount(flow.claimed_delay_cost, 1) - 0.7)

    scenario = players("flow=[{name='a',max_value=100,delay_cost='1/s'}]")
    found = equilibrium(scenario, 2, 1, 1e6, game(utility, lambda *_: 0))
    declared = found["flows"][0]["declared"]
    assert (declared["claimed_value"], declared["claimed_delay_cost"]) == (2147483, 0.7071068)
    assert (found["outcome"], found["part_of_truthful"]["mean"]) == ("did not settle", None)


@pytest.mark.parametrize(
    ("gains", "moves", "warnings"),
    [
        ((1.01, 1.01), 1, []),
        ((1, 1), 0, []),
        ((0, 0), 0, []),
        ((1, 2), 0, []),
        ((1, 3), 0, ['The noise could hide a gain of up to 15% for flow "a", …']),
    ],
)
def test_a_change_must_clearly_gain_1_percent_and_noise_that_could_hide_10_is_told(
    gains, moves, warnings
):
    def utility(flow, seed):
        return -100 + (flow.bid_factor < 1) * (gains[seed - 7] if seed in (7, 8) else 5)

    found = equilibrium(players("flow.b.max_value; flow.b.delay_cost"), 2, run_all=game(utility))
    assert (len(found["moves"]), len(found["refused"])) == (moves, 1 - moves)
    assert_said(found["warnings"], warnings)


def test_an_equilibrium_has_ten_seeds_and_ten_turns_unless_told_and_checks_what_it_is_told():
    log = []
    scenario = players("flow=[{name='a',max_value=100,delay_cost='0/s'}]")
    equilibrium(scenario, run_all=game(lambda flow, _: -abs(flow.bid_factor - 1), log=log))
    assert {run.seed for run in log} == {*range(5, 15), 25, 26, 27}
    assert equilibrium(scenario, 2, limit=1, run_all=game(lambda *_: 1))["turns"] == 1
    for wrong in {"seeds": 1}, {"limit": 0.9}, {"limit": 1e6 + 0.5}:
        with pytest.raises(pe_lab.BadInput, match=next(iter(wrong))):
            equilibrium(scenario, **wrong)
    with pytest.raises(pe_lab.BadInput, match="no flow has anything to declare"):
        equilibrium(players("fiat={business='a',economy='b'}"))


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        (["Late 1.", "Late 1."], ["Late 1."]),
        (["Late 1.", "Late 2,000.5."], ["Late 1. (In all 2 runs; the numbers are those of a.)"]),
        (["", "Late 1.", "Late 1."], ["Late 1. (In b, c.)"]),
        (['"f1" late.', '"f2" late.'], ['"f1" late. (In a.)', '"f2" late. (In b.)']),
        (["Late 1.|Late 2.|Late 3."] * 2, ["Late 1.", "Late 2.", "Late 3."]),
        (["Late."] * 8 + [""], ["Late. (In a, b, c, d, e, f, g, h.)"]),
        (["Late."] * 10 + [""], ["Late. (In a, b, c, d, e, f, g, h and 2 more.)"]),
    ],
)
def test_warnings_that_differ_only_in_their_numbers_are_given_once_with_their_runs(runs, expected):
    named = zip("abcdefghijk", runs, strict=False)
    assert merge({name: list(filter(None, said.split("|"))) for name, said in named}) == expected
