"""The keys of a link's delay that cannot act, for unused.py to warn of."""

from collections.abc import Iterator

from pe_lab.scenario.link_tables import Wire
from pe_lab.scenario.plan import Plan
from pe_lab.scenario.units import time_ns


def findings(plan: Plan, prefix: str, table: Wire) -> Iterator[tuple[str, str]]:
    links = [lane.settings for lane in plan.lanes if lane.settings.reorder]
    if table.reorder and not any(link.jitter or link.delay_steps for link in links):
        yield f"{prefix}reorder", "with no jitter or changing delay, packets keep their order"
    for number, change in enumerate(table.delay_schedule or [], 1):
        if plan.flows and time_ns(change.at, plan.round) >= plan.duration:
            yield f"{prefix}delay_schedule.{number}", "the run ends before then"
