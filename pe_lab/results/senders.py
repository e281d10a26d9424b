"""How well a UDP flow's sender kept to its scenario: its figures, and their warnings."""

from collections.abc import Iterator
from typing import Any

from pe_lab.results.distributions import spread
from pe_lab.results.readings import Reading, Readings
from pe_lab.scenario.plan import Plan
from pe_router.economy.terms import UNIT


def figures(sent: Reading) -> dict[str, Any]:
    return {
        "rtt_ms": spread(sent["rtt"], 1e6),
        "timeouts": sent["timeouts"],
        "wallet": (sent["returned"] - sent["issued"]) / UNIT,
    }


def warnings(plan: Plan, readings: Readings) -> Iterator[str]:
    for index, sent in readings.senders.items():
        name = f'Flow "{plan.flows[index].name}"'
        if sent["skipped"]:
            yield f"{name} could not keep its rate: its sender skipped {sent['skipped']} packets."
