"""Every number in the paper's text, beside ours."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import sqrt
from typing import Literal

from pe_lab.results.figures.model import Result, measured
from pe_lab.studies.intervals import interval
from pe_lab.studies.paper.cases import Runs
from pe_lab.studies.paper.claims import Claim, compared, computed, holds, simulated
from pe_lab.theory.delay import expected_delay, lower_bound, upper_bound
from pe_lab.theory.wealth import Economy


def formulas() -> Iterator[Claim]:
    example = Economy(n_b=5, n_e=5, deadline=40)
    one, five = Economy(n_b=1, n_e=99), Economy()
    lowest, highest = lower_bound(100), upper_bound(100, c=1 / 0.52)
    economy_share, longest = 1 - 5 / lowest, five.economy_delay(5 / 0.48)
    ideal = one.ideal_business_delay()
    yield computed("Example 1: d_b = 40/7", "5.71", example.ideal_business_delay())
    yield computed("Example 1: business rate 7/40", "0.175", 1 / example.ideal_business_delay())
    yield computed("n_b = 1: E[d_b] by the sum", "13.08", expected_delay(100))
    yield computed("n_b = 1: upper bound on d_b", "14.5", upper_bound(100))
    yield computed("lower bound on d_b, as used", "10.41", lowest)
    yield computed(
        "lower bound, ½ + √(4q − 7)", f"{0.5 + sqrt(393):.1f}", lowest, "the root is not halved"
    )
    yield computed("n_b = 5: r_b at most", "0.48", 5 / lowest)
    yield computed("n_b = 5: r_e at least", "0.52", economy_share)
    yield computed(
        "n_b = 5: chance of an economy packet", "0.54", economy_share, "0.52 is used after"
    )
    yield computed("n_b = 5: d_e at most", "182.7", longest)
    yield computed("n_b = 5: rounds sold at most", "83", longest - 100)
    yield computed("n_b = 5: d_b at most", "19.45", highest)
    yield computed("FIFO: a business packet's value", "600", one.v_b - 100 * one.c_b)
    yield computed("FIFO: an economy packet's value", "400", one.v_e - 100 * one.c_e)
    yield computed("FIFO, n_b = 1: wealth rate", "402", one.without_trades())
    yield computed("FIFO, n_b = 5: wealth rate", "410", five.without_trades())
    yield computed("ideal, n_b = 1: r_e", "0.2475", 1 - 1 / ideal)
    yield computed("ideal, n_b = 1: r_b", "0.7525", 1 / ideal)
    yield computed("ideal, n_b = 1: d_b", "1.33", ideal)
    yield computed("ideal, n_b = 1: wealth rate", "773.25", one.ideal())
    yield computed("ideal, n_b = 5: wealth rate", "766.25", five.ideal())
    yield computed("best feasible, n_b = 1: wealth rate", "647", one.best_feasible())
    unsupported = "not what its bound on d_b gives"
    yield computed(
        "n_b = 1: wealth rate at least", "431.52", one.wealth_rate(upper_bound(100)), unsupported
    )
    yield computed(
        "n_b = 5: wealth rate at least", "515.75", five.wealth_rate(highest), unsupported
    )


def wealth(result: Result) -> float:
    return measured(result["wealth_rate"])


def delay(flow: int, figure: Literal["mean", "sd"] = "mean") -> Callable[[Result], float]:
    return lambda result: measured(result["flows"][flow]["delay_rounds"][figure])


def experiments(runs: Runs, emulated: dict[str, Result]) -> Iterator[Claim]:
    noise, share = "the paper's sampling noise", "it depends on the price rule"
    means = (
        ("FIFO, n_b = 1: wealth rate, run", "402", "fifo, 1", wealth),
        ("FIFO, n_b = 5: wealth rate, run", "410", "fifo, 5", wealth),
        ("n_b = 1: d_b", "12.8", "trade, 1", delay(0)),
        ("n_b = 1: wealth rate", "436.1", "trade, 1", wealth),
        ("n_b = 5: d_b", "14.5", "trade, 5", delay(0)),
        ("n_b = 5: d_e", "144.7", "trade, 5", delay(1)),
        ("n_b = 5: wealth rate", "556.6", "trade, 5", wealth),
        ("n_b = 1, b = 1000: wealth rate", "644.6", "b = 1000, 1", wealth),
        ("n_b = 5, b = 1000: wealth rate", "766.2", "b = 1000, 5", wealth),
    )
    spreads = (
        ("n_b = 1: σ(d_b)", "6.7", "trade, 1", delay(0, "sd"), "the paper's is wider"),
        ("n_b = 5: σ(d_b)", "7.4", "trade, 5", delay(0, "sd"), "the paper's is wider"),
        ("n_b = 5: σ(d_e), seller_share 0.5", "61.5", "trade, 5", delay(1, "sd"), share),
        ("n_b = 5: σ(d_e), seller_share 0", "61.5", "share 0", delay(1, "sd"), share),
    )
    for subject, paper, case, figure in means:
        model = expected_delay(100) if subject == "n_b = 1: d_b" else None
        claim = simulated(subject, paper, interval(map(figure, runs[case])), model, noise)
        yield replace(claim, emulated=figure(emulated[case]) if case in emulated else None)
    for subject, paper, case, figure, why in spreads:
        claim = compared(subject, paper, interval(map(figure, runs[case])), why)
        yield replace(claim, emulated=figure(emulated[case]) if case in emulated else None)
    for case, bound in (("trade, 1", "431.52"), ("trade, 5", "515.75")):
        figures = list(map(wealth, runs[case]))
        subject = f"n_b = {case[-1]}: the wealth rate is above its bound"
        yield holds(subject, f"≥ {bound}", interval(figures), min(figures) >= float(bound))
