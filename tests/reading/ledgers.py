"""Where a simulation's packets and money went, and who paid whom."""

import numpy as np

from reading.compare import UNKNOWN
from reading.links import swaps
from reading.traffic import is_lost
from reading.wires import per_nanosecond

_OF_THE_KERNEL = "kernel_queue", "truncated", "sender_failed", "receiver_full", "network"


def _data(run):
    """Acknowledgements are not in the ledger of packets."""
    return run.logs.packets[np.isin(run.logs.packets.flow, [flow.name for flow in run.flows])]


def _total(run, event, column):
    return getattr(run.logs.hosts, column)[run.logs.hosts.event == event].sum()


def drops(run):
    fates = _data(run).fate
    causes = {cause: (fates == cause).sum() for cause in ("queue_full", "discipline", "link_loss")}
    return causes | {"router_send_failed": (fates == "send_failed").sum()}


def packets(run):
    sent, delivered = ((run.logs.hosts.event == event).sum() for event in ("sent", "received"))
    dropped = drops(run) | dict.fromkeys(_OF_THE_KERNEL, 0)
    inside = (_data(run).fate == "in_flight").sum()
    return {
        "sent": sent,
        "delivered": delivered,
        "dropped": dropped,
        "in_flight": inside,
        "imbalance": sent - delivered - sum(dropped.values()) - inside,
    }


def money(run):
    """What routers take outside a trade is in no log, and is what the rest leaves."""
    data, trades, rules = run.logs.packets, run.logs.trades, run.data.get("money", {})
    replies = ~np.isin(data.flow, [flow.name for flow in run.flows]) & (data.fate == "forwarded")
    held = {
        "flows": _total(run, "received", "budget") + data.budget[replies].sum(),
        "classes": 0,  # only a command's packet leaves its money to its class
        "fees": trades.fee[trades.currency == "money"].sum(),
        "confiscated": 0,
        "dropped": data.budget[is_lost(data)].sum(),
        "in_flight": data.budget[data.fate == "in_flight"].sum(),
        "lost_by_kernel": 0,
    }
    issued = _total(run, "sent", "budget")
    takers = ["fees"] * ("entry_fee" in rules)
    takers += ["confiscated"] * ("confiscate_profit" in rules or "credit_limit" in rules)
    rest = issued - sum(held.values())
    for taker in takers:
        held[taker] = held[taker] + rest if len(takers) == 1 else UNKNOWN
    return {"money": held | {"issued": issued}, "money_imbalance": 0 if takers else -rest}


def _resets(teams):
    """A pause begins with its packet's acknowledgement. Two at once reset their team."""
    pauses = sorted(
        (time, side, member, time + pause)
        for side, events in enumerate(teams)
        for time, member, pause in zip(
            events.acks.time, events.acks.member, events.acks.pause, strict=True
        )
        if pause
    )
    resets, until = 0, {}
    for time, side, member, end in pauses:
        until[side, member] = end
        resets += until.get((1 - side, member), 0) > time
    return resets


def fiat(run, events):
    table, trades = run.data["fiat"], run.logs.trades
    flows = [flow for flow in run.flows if flow.name in (table["business"], table["economy"])]
    teams = [events[flow.name] for flow in flows]
    issued = table.get("supply", 1000) * flows[0].count
    sent, received = _total(run, "sent", "fiat"), _total(run, "received", "fiat")
    returned = sum(each.reported().fiat.sum() for each in teams)
    paid = trades[(trades.currency == "fiat") & run.ends_within(trades.time)]
    costs = [flow.table.get("claimed_delay_cost", flow.table["delay_cost"]) for flow in flows]
    mean_cost = np.mean([per_nanosecond(cost, run.round) * run.round for cost in costs])
    return {
        "teams": issued - sent + returned,
        "router": sent - received,
        "in_flight": received - returned,
        "lost_by_kernel": 0,
        "issued": issued,
        "imbalance": 0,
        "paid": (paid.price + paid.fee).sum(),
        "exchange_rate": table.get("exchange_rate", mean_cost),
        "team_resets": _resets(teams),
    }


def payments(run):
    """By buyer, and then by seller."""
    paid = swaps(run)
    paid = paid[paid.currency == "money"]
    names = [(flow.name, f"{flow.name} (back)") for flow in run.flows]
    bought = [paid[np.isin(paid.buyer_flow, name)] for name in names]
    return [[own.price[np.isin(own.seller_flow, to)].sum() for to in names] for own in bought]
