"""Experiment 1: one business flow among economy flows, as the queue grows."""

from collections.abc import Callable
from itertools import product

from pe_lab.results.figures.model import measured
from pe_lab.results.figures.rows import Row
from pe_lab.scenario.load import from_dict
from pe_lab.studies.paper.sizes import RunSizes
from pe_lab.studies.pool import run_all
from pe_lab.studies.repeats import simulate_briefly
from pe_lab.theory import delay

COSTS = (1, 2, 10, 100)
WINDOWS = (1, 5)
SCHEDULERS = (("fifo", 0), ("wf2q", 0), ("trade", 1), ("trade", 10), ("trade", 20))
_LEAST_ROUNDS = 20_000


def _run(row: Row) -> Row:
    q, n_b, c_b = row["q"], row["n_b"], row["c_b"]
    # The paper serves 100q packets. Small queues get more, to steady their means.
    rounds = max(100 * q, _LEAST_ROUNDS if row["discipline"] == "trade" else 0)
    flows = [
        {"name": name, "count": count, "max_value": 4 * q * cost, "delay_cost": f"{cost}/round"}
        for name, count, cost in (("business", n_b, c_b), ("economy", q - n_b, 1))
    ]
    router = {"discipline": row["discipline"], "capacity": q}
    if row["discipline"] == "trade":
        router |= {"trading_periods": row["b"], "keep_flow_order": False}
    times = {"duration": f"{rounds + 8 * q} rounds", "warmup": f"{8 * q} rounds"}
    scenario = from_dict(times | {"router": router, "flow": flows})
    result = simulate_briefly(scenario)
    business, economy = result["flows"]
    own, others = measured(business["throughput_bps"]), measured(economy["throughput_bps"])
    share = own / (own + others)
    return row | {
        "business_delay": business["delay_rounds"]["mean"],
        "fair_share_multiple": share * q / n_b,
        "trades": result["trades"],
        "warnings": result["warnings"],
    }


def run(sizes: RunSizes, progress: Callable[[float], None]) -> list[Row]:
    grid = product(reversed(sizes.queues), WINDOWS, COSTS, SCHEDULERS)  # the longest first
    rows = [
        {"q": q, "n_b": n_b, "c_b": c_b, "discipline": discipline, "b": b}
        for q, n_b, c_b, (discipline, b) in grid
    ]
    return sorted(run_all(_run, rows, progress), key=lambda row: row["q"])


def against_lemmas(rows: list[Row]) -> list[Row]:
    """The packet that outbids all others, beside the lemmas' figures for it."""
    return [
        {
            "q": row["q"],
            "b": row["b"],
            "simulated": row["business_delay"],
            "sum": delay.expected_delay(row["q"], row["b"]),
            "lower_bound": delay.lower_bound(row["q"], row["b"]),
            "upper_bound": delay.upper_bound(row["q"], row["b"]),
        }
        for row in rows
        if (row["discipline"], row["n_b"], row["c_b"]) == ("trade", 1, max(COSTS))
    ]
