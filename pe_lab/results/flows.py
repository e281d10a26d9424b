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
    passages = readings.passages(index, plan.hops(index))
    tally = readings.sinks.get(index) or passages[-1]["out"]
    sender, receiver = plan.layout.ends[index]
    figures: dict[str, Any] = {"name": spec.name, "kind": spec.kind, "count": spec.count}
    figures |= {"from": sender, "to": receiver}
    figures |= _at_routers(passages) | _delivered(plan, tally, span, spec.terms.budget)
    if index in readings.senders:
        sent = readings.senders[index]
        missing = max(sent["sent"] - tally["delivered"] - figures["dropped"], 0)
        # What the routers did not drop was lost by the kernel, or was on its way at the end.
        stranded = sum(passage["stranded"] for passage in passages) if readings.settled else missing
        figures |= {
            "sent": sent["sent"],
            "delivered": tally["delivered"],
            "dropped": sent["sent"] - tally["delivered"] - min(missing, stranded),
            "in_flight": min(missing, stranded),
            "reordered": tally["reordered"],
            "one_way_delay_rounds": spread(tally["one_way"], plan.round),
            **senders.figures(sent),
            "member_bytes": tally["member_bytes"],
        }
        if spec.kind == "aimd":
            figures["retransmits"] = sent["retransmits"]
        if readings.engine == "simulator":
            del figures["one_way_delay_rounds"]
    elif index in readings.tcp:
        figures |= tcp.figures(readings.tcp[index], tally, span)
    else:
        figures |= _across_hops(plan, passages) | readings.commands.get(index, {})
    return figures


def class_figures(plan: Plan, readings: Readings, span: int) -> list[dict[str, Any]]:
    """A class has an account at each router, so it has a row for each."""
    return [
        {"name": table.name, "router": hop + 1}
        | _at_routers([passage])
        | _delivered(plan, passage["out"], span, 0)
        for hop, links in enumerate(readings.routers)
        for table, passage in zip(plan.scenario.classes, links[0]["classes"], strict=True)
    ]


def _at_routers(passages: list[Reading]) -> dict[str, Any]:
    sent, dropped = passages[0]["arrived"], sum(passage["dropped"] for passage in passages)
    delivered = passages[-1]["out"]["delivered"]
    if len(passages) > 1:
        # With no option, each router goes by its own times of arrival: follow the first one's.
        delivered = max(sent - dropped - sum(passage["stranded"] for passage in passages), 0)
    return {
        "sent": sent,
        "delivered": delivered,
        "dropped": dropped,
        "in_flight": max(sent - delivered - dropped, 0),
        "reordered": sum(passage["out"]["reordered"] for passage in passages),
        "marked": passages[-1]["marked"],
    }


def _delivered(plan: Plan, tally: Reading, span: int, budget: int) -> dict[str, Any]:
    money = (tally["money"] - budget * tally["packets"]) / UNIT
    value = tally["value"] / UNIT
    rounds = span / plan.round
    return {
        "throughput_bps": 8e9 * tally["bytes"] / span,
        "money": money,
        "value": value,
        "wealth_rate": value / rounds,
        "benefit_rate": (value + money) / rounds,
        "delay_rounds": spread(tally["delay"], plan.round),
        "delay_ms": spread(tally["delay"], 1e6),
        "delay_percentiles_ms": [round(ns / 1e6, 6) for ns in tally["delay"]["percentiles"]],
        "series": _series(plan, tally["series"], budget),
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


def _across_hops(plan: Plan, passages: list[Reading]) -> dict[str, Any]:
    """With no option, nothing carries a packet's delay on: only the hops' means can be added."""
    if len(passages) == 1:
        return {}
    tallies = [passage["out"] for passage in passages]
    mean = sum(tally["delay"]["mean"] for tally in tallies)
    unknown = dict.fromkeys(SPREAD)
    known = all(tally["delay"]["count"] for tally in tallies)
    return {
        "money": sum(tally["money"] for tally in tallies) / UNIT,
        "delay_rounds": unknown | {"mean": mean / plan.round if known else None},
        "delay_ms": unknown | {"mean": mean / 1e6 if known else None},
        "delay_percentiles_ms": [],
        **dict.fromkeys(("value", "wealth_rate", "benefit_rate", "series")),
    }
