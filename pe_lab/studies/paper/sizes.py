"""How much `pe paper` runs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RunSizes:
    queues: tuple[int, ...]
    seeds: int
    rounds: int
    """Rounds for each of the text's cases at b = 1."""
    long_rounds: int
    """Rounds for its cases at b = 1000."""
    trials: int
    """Samples for each queue of Experiment 2."""


FULL = RunSizes(
    (10, 20, 50, 100, 200, 500, 1000), seeds=10, rounds=200_000, long_rounds=5000, trials=1000
)
QUICK = RunSizes((10, 30, 100), seeds=3, rounds=60_000, long_rounds=1500, trials=100)
