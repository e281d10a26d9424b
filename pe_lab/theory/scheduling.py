"""Max-total-wealth scheduling: W = Σ weight · max(deadline − completion, 0), one job a round."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment


@dataclass(frozen=True)
class Job:
    weight: float
    deadline: float
    release: int = 0


def total_wealth(jobs: Sequence[Job], order: Sequence[int]) -> float:
    """The wealth from serving the jobs in this order, each as soon as it can be."""
    now, wealth = 0, 0.0
    for job in (jobs[index] for index in order):
        now = max(now, job.release) + 1
        wealth += job.weight * max(job.deadline - now, 0)
    return wealth


def _busy_rounds(jobs: Sequence[Job]) -> list[int]:
    """When a server that never idles starts its jobs. Their order does not change that."""
    starts: list[int] = []
    for release in sorted(job.release for job in jobs):
        starts.append(max(release, starts[-1] + 1) if starts else release)
    return starts


def smith_order(jobs: Sequence[Job]) -> list[int]:
    """Each round, the heaviest job released so far. It is optimal if no deadline is reached."""
    left, order = list(range(len(jobs))), []
    for start in _busy_rounds(jobs):
        order.append(
            max((i for i in left if jobs[i].release <= start), key=lambda i: jobs[i].weight)
        )
        left.remove(order[-1])
    return order


def optimal_order(jobs: Sequence[Job]) -> list[int]:
    """The best order with deadlines, by assigning jobs to rounds."""
    if not jobs:
        return []
    wealth = [
        [
            job.weight * max(job.deadline - start - 1, 0) if job.release <= start else -np.inf
            for job in jobs
        ]
        for start in _busy_rounds(jobs)
    ]
    return [int(index) for index in linear_sum_assignment(np.array(wealth), maximize=True)[1]]
