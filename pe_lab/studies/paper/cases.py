"""The runs behind the numbers in the paper's text."""

from collections.abc import Callable
from typing import Any

from pe_lab.results.figures.model import Result
from pe_lab.scenario.load import SHIPPED, load
from pe_lab.scenario.schema import Scenario
from pe_lab.studies.paper.sizes import RunSizes
from pe_lab.studies.repeats import seeded, simulate_all

Runs = dict[str, list[Result]]
HEADLINES = ("fifo, 1", "fifo, 5", "trade, 1", "trade, 5")
_ONE = {"flow.business.count": 1, "flow.economy.count": 99}
_FIFO = {"router.discipline": "fifo", "router.keep_flow_order": None, "fiat": None}
_EQUAL_V = {"flow.*.max_value": 2000, "flow.*.pricing": "rate"}


def _case(name: str, rounds: int, *settings: dict[str, Any]) -> Scenario:
    changes = {"duration": f"{rounds + 2000} rounds", "warmup": "2000 rounds"}
    return load(SHIPPED / f"{name}.toml", changes | {k: v for s in settings for k, v in s.items()})


def scenarios(sizes: RunSizes) -> dict[str, Scenario]:
    rounds, many = sizes.rounds, {"router.trading_periods": 1000}
    return {
        "b = 1000, 1": _case("paper", sizes.long_rounds, _ONE, many),
        "b = 1000, 5": _case("paper", sizes.long_rounds, many),
        "fifo, 1": _case("paper", 10_000, _ONE, _FIFO),
        "fifo, 5": _case("paper", 10_000, _FIFO),
        "trade, 1": _case("paper", rounds, _ONE),
        "trade, 5": _case("paper", rounds),
        "share 0": _case("paper", rounds, {"router.seller_share": 0}),
        "pipelined": _case("paper", rounds, {"router.pairing": "pipelined"}),
        "equal V, fifo": _case("paper", 10_000, {"flow.*.max_value": 2000}, _FIFO),
        "equal V, trade": _case("paper", rounds, _EQUAL_V),
        "small": _case("small", rounds),
        "fiat": _case("fiat", rounds),
        "fiat, fifo": _case("fiat", rounds, _FIFO),
    }


def run(cases: dict[str, Scenario], seeds: int, progress: Callable[[float], None]) -> Runs:
    tasks = [run for scenario in cases.values() for run in seeded(scenario, seeds)]
    results = simulate_all(tasks, progress)
    return {name: results[index * seeds : (index + 1) * seeds] for index, name in enumerate(cases)}
