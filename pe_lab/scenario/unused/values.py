"""Value functions that do not act as they seem to."""

from collections.abc import Iterator

from pe_lab.scenario import units
from pe_lab.scenario.schema import Scenario
from pe_lab.scenario.schema.values import Valued


def _tables(scenario: Scenario) -> Iterator[tuple[str, Valued]]:
    yield from ((f"flow.{flow.name}.", flow) for flow in scenario.flow if isinstance(flow, Valued))
    yield from ((f"class.{table.name}.", table) for table in scenario.classes)


def idle_costs(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """The keys that have no effect unless the discipline goes by a cost, each with the reason."""
    why = 'curve = "deadline" has no slope, and only a scheduler that goes by costs reads one'
    for prefix, table in _tables(scenario):
        if table.curve == "deadline" and not table.has_own_strategy:
            keys = "delay_cost", "claimed_delay_cost"
            yield from ((prefix + key, why) for key in keys if getattr(table, key, None))


def silent_deadlines(scenario: Scenario) -> Iterator[str]:
    for prefix, table in _tables(scenario):
        if not (table.deadline and table.delay_cost) or table.curve not in (None, "linear"):
            continue
        by_rate = table.pricing == "rate" if table.pricing else table.priced_by_rate
        buys = table.strategy in ("trade", "buy") and not getattr(table, "claimed_delay_cost", None)
        if by_rate and buys and not units.parse_cost(table.delay_cost).amount:
            yield (
                f"{prefix}delay_cost is 0, so its packets never bid, even to meet their deadline: "
                'set curve = "deadline" in its place.'
            )
