"""From an engine's readings to a result. Both engines end here."""

import math
from typing import Any, cast

from pe_lab.results import ledger, provenance, warnings
from pe_lab.results.distributions import spread
from pe_lab.results.flows import class_figures, flow_figures, member_bytes
from pe_lab.results.model import FORMAT, LinkResult, Result
from pe_lab.results.readings import Readings
from pe_lab.scenario.plan import Plan
from pe_router.economy.terms import UNIT
from pe_router.link.capacity import capacity_of
from pe_router.link.settings import LinkSettings
from pe_router.meters.readings import LinkReading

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
    links = [
        [
            _link(plan, settings, link, span)
            for settings, link in zip(router.links(), lanes, strict=True)
        ]
        for router, lanes in zip(plan.routers, readings.routers, strict=True)
    ]
    trades = [lanes[0]["trades"] for lanes in readings.routers]
    groups = range(len(flows))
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
        "wealth_rate": sum(flow["wealth_rate"] or 0 for flow in flows),
        "trades": sum(record["count"] for record in trades),
        "fairness": jain(shares),
        "packets": books.packets(),
        "money": books.money(),
        "money_imbalance": books.money_imbalance(),
        "flows": flows,
        "classes": class_figures(plan, readings, span),
        "link": links[0][0],
        "hops": [lanes[0] for lanes in links[1:]],
        "reverse": [lane for lanes in links for lane in lanes[1:]],
        "daemons": readings.daemons,
        "files": readings.files,
        "payments": [[sum(t["paid"][a][b] for t in trades) / UNIT for b in groups] for a in groups],
        "film": {"places": trades[0]["places"], "swaps": trades[0]["swaps"]},
        "scenario": plan.scenario.to_dict(),
    }
    if plan.fiat:
        result["fiat"] = books.fiat(plan.fiat)
    result["warnings"] = warnings.warnings(plan, readings, result, span)
    if end <= plan.warmup:
        _blank_rates(result)
    return result


def _blank_rates(result: Result) -> None:
    """A run that ended in its warm-up measured no rate: that is not a rate of 0."""
    links = [result["link"], *result["hops"], *result["reverse"]]
    tables: list[Any] = [result, *result["flows"], *result["classes"], *links]
    for figures in tables:
        for key in figures.keys() & _RATES:
            figures[key] = None


def _link(plan: Plan, settings: LinkSettings, link: LinkReading, span: int) -> LinkResult:
    capacity = capacity_of(settings).bytes_between(plan.warmup, plan.warmup + span)
    width, limited = plan.period().bin_width, 0 < capacity < math.inf
    figures: LinkResult = {
        # The bound takes off only what a packet astride the period's edge adds.
        "utilisation": min(link["served_bytes"] / capacity, 1.0) if limited else None,
        "mean_queue": link["queue_area"] / span,
        "dropped": sum(group["dropped"] for group in link["groups"]),
        "served_bps": 8e9 * link["served_bytes"] / span,
        "capacity_bps": 8e9 * capacity / span if capacity < math.inf else None,
        "queue_series": [round(area / width, 3) for area in link["queue_series"]],
    }
    if router := link["router"]:
        figures["pacing_error_us"] = spread(router["lateness"], 1e3)
        figures["stalled_s"] = link["stalled"] / 1e9
        figures["intake"] = cast(dict[str, int], router["intake"])
    return figures
