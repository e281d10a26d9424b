"""Experiment 2: random pairing as a way to schedule one batch, against the optimum and none.

The batch is x economy packets followed by y business packets. It arrives in the last nanosecond
of another packet's service, so that all of it can trade, as all of it is open to the optimum.
Values are weight · (deadline − delay), with rate-based prices.
"""

from collections.abc import Callable
from itertools import product

from pe_lab.results.figures.rows import Row
from pe_lab.studies.intervals import interval
from pe_lab.studies.paper.sizes import RunSizes
from pe_lab.studies.pool import run_all
from pe_lab.theory.scheduling import Job, optimal_order, total_wealth
from pe_router.base.arena import Arena
from pe_router.economy.packet import Packet, Pool
from pe_router.economy.terms import UNIT, Terms
from pe_router.link.link import Link
from pe_router.link.settings import LinkSettings
from pe_router.meters.period import Period
from pe_router.queues.settings import QueueSettings

LONGEST = 8
PERIODS = (1, 2, 3)
DEADLINES = (4, 8)
_ROUND = 1_000_000


def _run(row: Row) -> Row:
    jobs = [Job(1, row["economy_deadline"])] * row["economy"] + [Job(4, 8)] * row["business"]
    terms = [
        Terms(
            round(job.weight * job.deadline * UNIT),
            job.weight * 1e3,
            round(job.deadline * _ROUND) + 1,
        )
        for job in jobs
    ]
    settings = LinkSettings(queue=QueueSettings(trading_periods=row["b"], capacity=LONGEST + 1))
    link = Link(settings, settings.meter(Arena(), Period()), Pool(Packet))
    wealth = []
    for _ in range(row["trials"]):
        link.arrive(Packet(), link.clock)
        last_moment = link.next_event() - 1
        for index, declared in enumerate(terms):
            link.arrive(Packet(flow=index, terms=declared), last_moment)
        link.advance(link.clock + (LONGEST + 1) * _ROUND)
        link.depart()
        wealth.append(total_wealth(jobs, [link.depart().flow for _ in jobs]))
    figure = interval(wealth)
    return row | {
        "unscheduled": total_wealth(jobs, range(len(jobs))),
        "optimum": total_wealth(jobs, optimal_order(jobs)),
        "random_pairing": figure["mean"],
        "low": figure["low"],
        "high": figure["high"],
    }


def run(sizes: RunSizes, progress: Callable[[float], None]) -> list[Row]:
    rows = [
        {
            "economy_deadline": deadline,
            "economy": x,
            "business": n - x,
            "b": b,
            "trials": sizes.trials,
        }
        for deadline, n, b in product(DEADLINES, range(2, LONGEST + 1), PERIODS)
        for x in range(1, n)
    ]
    return run_all(_run, rows, progress)
