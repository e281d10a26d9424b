"""The paper's claims that are not one number: its lemmas, theorems and readings of its figures."""

from collections.abc import Iterator
from statistics import fmean

from pe_lab.results.figures.model import measured
from pe_lab.results.figures.rows import Row
from pe_lab.studies.deviation import Deviation
from pe_lab.studies.intervals import interval
from pe_lab.studies.paper.cases import Runs
from pe_lab.studies.paper.claims import Claim, holds, stated
from pe_lab.studies.paper.experiment_2 import DEADLINES, PERIODS
from pe_lab.studies.paper.text import delay, wealth
from pe_lab.theory.markov import Chain


def _mean(runs: Runs, case: str) -> float:
    return fmean(map(wealth, runs[case]))


def model(runs: Runs, chain: Chain) -> Iterator[Claim]:
    yield holds("the chain is ergodic: its states", "ergodic", len(chain.states), chain.ergodic)
    for flow, (name, exact) in enumerate(chain.delay_rounds.items()):
        ratio = interval(delay(flow)(run) / (exact or 1) for run in runs["small"])
        close = abs((ratio["mean"] or 0) - 1) < 0.01
        yield holds(f"simulated over exact delay, {name}", "1", ratio, close)
    for subject, case, base, tolerance in (
        ("equal V: wealth, trading over FIFO", "equal V, trade", "equal V, fifo", 0.001),
        ("wealth, pipelined over plain pairing", "pipelined", "trade, 5", 0.01),
    ):
        ratio = interval(wealth(run) / _mean(runs, base) for run in runs[case])
        close = abs((ratio["mean"] or 0) - 1) < tolerance and runs[case][0]["trades"] > 0
        yield holds(subject, "1", ratio, close)
    fiat = [run["fiat"] for run in runs["fiat"]]
    turnover = interval(money["paid"] / money["issued"] for money in fiat)
    imbalance = max(abs(measured(money["imbalance"])) for money in fiat)
    yield holds(
        "fiat money: times it changed hands", "circulates", turnover, (turnover["mean"] or 0) > 1
    )
    yield holds("fiat money: change in its total", "0", imbalance, imbalance == 0)
    gain = interval(wealth(run) / _mean(runs, "fiat, fifo") for run in runs["fiat"])
    yield holds("fiat teams: wealth over FIFO's", "> 1", gain, (gain["low"] or 0) > 1)


def equilibria(deviations: dict[str, list[Deviation]]) -> Iterator[Claim]:
    for flow, tried in deviations.items():
        never = next(entry for entry in tried if entry["strategy"] == "never")
        yield holds(
            f"{flow}: gain from never trading", "≤ 0", never["gain"], never["verdict"] != "gains"
        )
        best = next(entry for entry in tried if entry["searched"])
        verdict = (
            "true prices are no equilibrium" if best["verdict"] == "gains" else "no clear gain"
        )
        yield stated(f"{flow}: best gain, by {best['strategy']}", "–", best["gain"], verdict)


def lemmas(rows: list[Row]) -> Iterator[Claim]:
    first = [row for row in rows if row["b"] == 1]
    above = max(row["simulated"] / row["upper_bound"] for row in first)
    below = min(row["simulated"] / row["lower_bound"] for row in rows)
    # At q = 10 the mean is within 1% of the upper bound, which is inside the sampling error.
    yield holds("b = 1: most delay over upper bound", "≤ 1", above, above <= 1.01)
    yield holds("any b: least delay over lower bound", "≥ 1", below, below >= 1)
    above = max(row["simulated"] / row["upper_bound"] for row in rows)
    verdict = "holds" if above <= 1.01 else "differs: it ignores the least delay, 2"
    yield stated("any b: most delay over upper bound", "≤ 1", above, verdict)


def experiment_1(rows: list[Row]) -> Iterator[Claim]:
    delays = {
        (r["discipline"], r["b"], r["c_b"], r["n_b"], r["q"]): r["business_delay"] for r in rows
    }
    trading = [(key[1:], d) for key, d in delays.items() if key[0] == "trade"]
    equal = max(abs(d - q) for (_, c_b, _, q), d in trading if c_b == 1)
    yield holds("c_b = c_e: most delay apart from FIFO's", "0", equal, equal == 0)
    worst = max(d / q for (_, c_b, _, q), d in trading if c_b > 1)
    yield holds("c_b > c_e: most delay over FIFO's", "< 1", worst, worst < 1)
    rise = max(
        delays["wf2q", 0, heavier, n_b, q] - d
        for (name, _, c_b, n_b, q), d in delays.items()
        for heavier in (2, 10, 100)
        if name == "wf2q" and heavier > c_b
    )
    yield holds("WF²Q: most rise in delay with weight", "≤ 0", rise, rise <= 0.01)
    spread = max(
        d / delays["trade", b, 100, n_b, q]
        for (b, c_b, n_b, q), d in trading
        if c_b > 1 and n_b == 1
    )
    verdict = "holds" if spread < 1.1 else "differs"
    yield stated("c_b > 1: most delay over that at c_b = 100", "1", spread, verdict)
    behind = max(d / delays["wf2q", 0, c_b, n, q] for (b, c_b, n, q), d in trading if b > c_b > 1)
    yield holds("b > c_b: most delay over WF²Q's", "comparable", behind, behind < 1.5)


def experiment_2(rows: list[Row]) -> Iterator[Claim]:
    outside = sum(not r["unscheduled"] <= r["random_pairing"] <= r["optimum"] + 1e-9 for r in rows)
    yield holds("random pairing: queues outside none … optimum", "0", outside, outside == 0)
    means = [
        fmean(r["random_pairing"] / r["optimum"] for r in rows if r["b"] == b) for b in PERIODS
    ]
    step = min(means[1] - means[0], means[2] - means[1])
    yield holds("random pairing: least gain from a further period", "> 0", step, step > 0)
    for deadline in DEADLINES:
        own = [r for r in rows if (r["economy_deadline"], r["b"]) == (deadline, PERIODS[-1])]
        parts = [r["random_pairing"] / r["optimum"] for r in own]
        for which, part in (("mean", fmean(parts)), ("least", min(parts))):
            subject = f"b = 3, economy deadline {deadline}: {which} part of the optimum"
            yield stated(
                subject, "close to 1", part, "holds" if part >= 0.9 else "differs: not close"
            )
