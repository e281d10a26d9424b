"""From an engine's readings to a result. Both engines end here."""

from collections.abc import Sequence
from typing import Any

from pe_lab.results import provenance
from pe_lab.results.checks import ledger, warnings
from pe_lab.results.figures.flows import class_figures, flow_figures, member_bytes
from pe_lab.results.figures.links import link_figures, named_link
from pe_lab.results.figures.model import FORMAT, Result, Snapshots
from pe_lab.results.figures.readings import Readings
from pe_lab.scenario.plan import Plan
from pe_lab.scenario.schema import Scenario, defaults
from pe_router.economy.terms import UNIT
from pe_router.errors import BadInput
from pe_router.queues.parameters import Parameter

_RATES = {
    *("throughput_bps", "goodput_bps", "served_bps", "capacity_bps"),
    *("wealth_rate", "benefit_rate", "utilisation", "mean_queue"),
}


def jain(shares: list[int]) -> float | None:
    """Jain's index: 1 if all are equal, and 1/n if one has everything."""
    squares = sum(share**2 for share in shares)
    return sum(shares) ** 2 / (len(shares) * squares) if squares else None


def build_result(plan: Plan, readings: Readings) -> Result:
    end = min(readings.elapsed, plan.duration)
    span = max(end - plan.warmup, 1)
    flows = [flow_figures(plan, readings, spec, span) for spec in plan.flows]
    shares = [size for spec in plan.flows for size in member_bytes(plan, readings, spec.session)]
    books = ledger.Books(plan, readings)
    links = list(zip(plan.links, readings.links, strict=True))
    figures = [link_figures(plan, link, reading, span) for link, reading in links]
    forward, reverse = (
        [own for link, own in zip(plan.links, figures, strict=True) if link.role == role]
        for role in ("forward", "reverse")
    )
    both_ways = [*flows, *(flow["back"] for flow in flows if "back" in flow)]
    wealth = [rate for flow in both_ways if (rate := flow["wealth_rate"]) is not None]
    result: Result = {
        "format": FORMAT,
        "engine": readings.engine,
        "complete": not readings.interrupted,
        "warnings": [],
        "seed": plan.scenario.seed,
        "versions": provenance.versions(plan),
        "round_s": plan.round / 1e9,
        "warmup_s": plan.warmup / 1e9,
        "measured_s": max(end - plan.warmup, 0) / 1e9,
        "bin_s": plan.period().bin_width / 1e9,
        "wealth_rate": sum(wealth) if len(wealth) == len(both_ways) else None,
        "trades": sum(link["trades"]["count"] for link in readings.links),
        "fairness": jain(shares),
        "packets": books.packets(),
        "money": books.money(),
        "money_imbalance": books.money_imbalance(),
        "flows": flows,
        "classes": class_figures(plan, readings, span),
        "links": [
            named_link(plan, link, reading, own, span)
            for (link, reading), own in zip(links, figures, strict=True)
        ],
        "hosts": [
            {"name": host.name, "node": host.node, "delay_ms": host.delay / 1e6}
            for host in plan.network.hosts.values()
        ],
        "link": forward[0],
        "hops": forward[1:],
        "reverse": reverse,
        "daemons": readings.daemons,
        "files": readings.files,
        "payments": _payments(plan, readings),
        "film": _snapshots(plan, readings),
        "scenario": _stored_scenario(plan.scenario),
    }
    if plan.name:
        result["name"] = plan.name
    if plan.fiat:
        result["fiat"] = books.fiat(plan.fiat)
    result["warnings"] = warnings.warnings(plan, readings, result, span)
    if end <= plan.warmup:
        _blank_rates(result)
    if readings.interrupted and end < plan.duration:
        _blank_series(result, end // plan.period().bin_width)
    return result


def _stored_scenario(scenario: Scenario) -> dict[str, Any]:
    """Its plug-ins have been run by now, so they can be asked for their own defaults."""

    def declared(plugin: str) -> Sequence[Parameter[Any]]:
        try:
            return defaults.of_loaded(plugin, scenario.folder)
        except BadInput:  # no link used it, or it was edited during the run
            return ()

    return scenario.to_dict(declared)


def _blank_rates(result: Result) -> None:
    """A run that ended in its warm-up measured no rate: that is not a rate of 0."""
    tables: list[Any] = [result, result["link"], *result["hops"], *result["reverse"]]
    tables += [*result["flows"], *result["classes"], *result["links"]]
    tables += [flow["back"] for flow in result["flows"] if "back" in flow]
    tables += [flow for link in result["links"] for flow in link["flows"] or ()]
    for figures in tables:
        for key in figures.keys() & _RATES:
            figures[key] = None


def _blank_series(result: Result, reached: int) -> None:
    """Nor did a run that was cut short measure 0 in the bins that it did not finish."""
    flows: list[Any] = [*result["flows"], *result["classes"]]
    flows += [flow["back"] for flow in result["flows"] if "back" in flow]
    series = [values for flow in flows for values in (flow["series"] or {}).values()]
    links = result["link"], *result["hops"], *result["reverse"], *result["links"]
    for values in *series, *(link["queue_series"] for link in links):
        values[reached:] = [None] * len(values[reached:])


def _payments(plan: Plan, readings: Readings) -> list[list[float]]:
    paid = [[0] * len(plan.flows) for _ in plan.flows]
    for link, reading in zip(plan.links, readings.links, strict=True):
        for buyer, row in zip(link.groups, reading["trades"]["paid"], strict=False):
            for seller, amount in zip(link.groups, row, strict=False):
                paid[buyer.flow][seller.flow] += amount
    return [[amount / UNIT for amount in row] for row in paid]


def _snapshots(plan: Plan, readings: Readings) -> Snapshots:
    """The snapshots of the first link that traded. Packets of no flow count as one more flow."""
    counts = [link["trades"]["count"] for link in readings.links]
    index = next((index for index, count in enumerate(counts) if count), 0)
    flows = [*(group.flow for group in plan.links[index].groups), len(plan.flows)]
    trades = readings.links[index]["trades"]
    places = [[flows[group] for group in snapshot] for snapshot in trades["places"]]
    return {"places": places, "swaps": trades["swaps"]}
