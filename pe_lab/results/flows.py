"""The figures of each flow and class.

Our UDP flows are measured by their hosts. Nothing of ours receives a TCP flow's or a command's
packets one by one, so those are measured as they leave their last router.
"""

from typing import Any

from pe_hosts.flows.spec import FlowSpec
from pe_lab.results import senders, tcp
from pe_lab.results.distributions import SPREAD, spread
from pe_lab.results.readings import Reading, Readings
from pe_lab.scenario.plan import Plan
from pe_router.economy.terms import UNIT


def flow_figures(plan: Plan, readings: Readings, spec: FlowSpec, span: int) -> dict[str, Any]:
    index = spec.session
    crossings = readings.crossings(index, plan.hops(index))
    delivery = readings.sinks.get(index) or crossings[-1]["out"]
    sender, receiver = plan.layout.ends[index]
    figures: dict[str, Any] = {"name": spec.name, "kind": spec.kind, "count": spec.count}
    figures |= {"from": sender, "to": receiver}
    figures |= _at_routers(crossings) | _delivered(plan, delivery, span, spec.terms.budget)
    if index in readings.senders:
        sent = readings.senders[index]
        missing = max(sent["sent"] - delivery["delivered"] - figures["dropped"], 0)
        # What the routers did not drop was lost by the kernel, or was on its way at the end.
        stranded = sum(group["stranded"] for group in crossings) if readings.settled else missing
        figures |= {
            "sent": sent["sent"],
            "delivered": delivery["delivered"],
            "dropped": sent["sent"] - delivery["delivered"] - min(missing, stranded),
            "in_flight": min(missing, stranded),
            "reordered": delivery["reordered"],
            "one_way_delay_rounds": spread(delivery["one_way"], plan.round),
            **senders.figures(sent),
            "member_bytes": delivery["member_bytes"],
        }
        if spec.kind == "aimd":
            figures["retransmits"] = sent["retransmits"]
        if readings.engine == "simulator":
            del figures["one_way_delay_rounds"]
    elif index in readings.tcp:
        figures |= tcp.figures(readings.tcp[index], delivery, span)
    else:
        figures |= _across_hops(plan, crossings) | readings.commands.get(index, {})
    return figures


def class_figures(plan: Plan, readings: Readings, span: int) -> list[dict[str, Any]]:
    """A class has an account at each router, so it has a row for each."""
    return [
        {"name": table.name, "router": hop + 1}
        | _at_routers([group])
        | _delivered(plan, group["out"], span, 0)
        for hop, links in enumerate(readings.routers)
        for table, group in zip(plan.scenario.classes, links[0]["classes"], strict=True)
    ]


def _at_routers(crossings: list[Reading]) -> dict[str, Any]:
    sent, dropped = crossings[0]["arrived"], sum(group["dropped"] for group in crossings)
    delivered = crossings[-1]["out"]["delivered"]
    if len(crossings) > 1:
        # With no option, each router goes by its own times of arrival: follow the first one's.
        delivered = max(sent - dropped - sum(group["stranded"] for group in crossings), 0)
    return {
        "sent": sent,
        "delivered": delivered,
        "dropped": dropped,
        "in_flight": max(sent - delivered - dropped, 0),
        "reordered": sum(group["out"]["reordered"] for group in crossings),
        "marked": crossings[-1]["marked"],
    }


def _delivered(plan: Plan, delivery: Reading, span: int, budget: int) -> dict[str, Any]:
    money = (delivery["money"] - budget * delivery["packets"]) / UNIT
    value = delivery["value"] / UNIT
    rounds = span / plan.round
    return {
        "throughput_bps": 8e9 * delivery["bytes"] / span,
        "money": money,
        "value": value,
        "wealth_rate": value / rounds,
        "benefit_rate": (value + money) / rounds,
        "delay_rounds": spread(delivery["delay"], plan.round),
        "delay_ms": spread(delivery["delay"], 1e6),
        "delay_percentiles_ms": [round(ns / 1e6, 6) for ns in delivery["delay"]["percentiles"]],
        "series": _series(plan, delivery["series"], budget),
    }


def _series(plan: Plan, bins: dict[str, list[float]], budget: int) -> dict[str, list[float | None]]:
    def ratio(sums: str, counts: str, unit: float) -> list[float | None]:
        pairs = zip(bins[sums], bins[counts], strict=True)
        return [round(total / count / unit, 6) if count else None for total, count in pairs]

    width = plan.period().bin_width
    net = zip(bins["money"], bins["packets"], strict=True)
    return {
        "throughput_bps": [round(8e9 * size / width) for size in bins["bytes"]],
        "delay_ms": ratio("delay", "packets", 1e6),
        "price": ratio("price", "priced", UNIT),
        "money": [(money - budget * packets) / UNIT for money, packets in net],
        "wealth_rate": [round(value / UNIT * plan.round / width, 6) for value in bins["value"]],
    }


def _across_hops(plan: Plan, crossings: list[Reading]) -> dict[str, Any]:
    """With no option, nothing carries a packet's delay on: only the hops' means can be added."""
    if len(crossings) == 1:
        return {}
    deliveries = [group["out"] for group in crossings]
    mean = sum(delivery["delay"]["mean"] for delivery in deliveries)
    unknown = dict.fromkeys(SPREAD)
    known = all(delivery["delay"]["count"] for delivery in deliveries)
    return {
        "money": sum(delivery["money"] for delivery in deliveries) / UNIT,
        "delay_rounds": unknown | {"mean": mean / plan.round if known else None},
        "delay_ms": unknown | {"mean": mean / 1e6 if known else None},
        "delay_percentiles_ms": [],
        **dict.fromkeys(("value", "wealth_rate", "benefit_rate", "series")),
    }
