"""The ledgers of packets and of money, over the whole run with its warm-up.

Each stage of a packet's way keeps its own books: the sender, every router, and the receiver. The
ledgers add up what each says that it holds. Nothing is taken as the difference of two books,
unless the packet counts show that the kernel lost packets between them.
"""

from collections import Counter
from typing import Any

from pe_lab.results.readings import Reading, Readings
from pe_lab.scenario.plan import Plan
from pe_router.economy.terms import UNIT

Goods = tuple[int, int, int]
"""Packets, money and fiat money."""


def _entering(group: Reading) -> Goods:
    return group["packets_in"], group["money_in"], group["fiat_in"]


def _leaving(delivery: Reading) -> Goods:
    return delivery["all_packets"], delivery["all_money"], delivery["all_fiat"]


def _passed_on(group: Reading) -> Goods:
    """A packet with no option leaves its money behind, in its class's account."""
    packets, money, fiat = _leaving(group["out"])
    return packets, money - group["left_behind"], fiat


def _follow(plan: Plan, readings: Readings) -> Counter[str]:
    books: Counter[str] = Counter()
    other = len(plan.flows)
    ways = [(index, plan.hops(index)) for index in range(other)]
    ways += [(other, range(hop, hop + 1)) for hop in range(len(plan.routers))]
    for index, hops in ways:
        crossings = readings.crossings(index, hops)
        sender, sink = readings.senders.get(index), readings.sinks.get(index)
        start = _entering(crossings[0])
        if sender:
            start = sender["all_sent"], sender["issued"], sender["fiat_out"]
        end = _leaving(sink) if sink else _passed_on(crossings[-1])
        handed = [start, *map(_passed_on, crossings)]
        for given, taken in zip(handed, [*map(_entering, crossings), end], strict=True):
            if given[0] != taken[0]:
                books["missing"] += given[0] - taken[0]
                books["lost_money"] += given[1] - taken[1]
                books["lost_fiat"] += given[2] - taken[2]
        books["sent"] += start[0]
        books["delivered"] += end[0]
        books["issued"] += start[1]
        books["flows"] += end[1]
        books["unacknowledged_fiat"] += end[2] - (sender["fiat_back"] if sender else 0)
        books["foreign"] += 0 if sender else start[0]
        for group in crossings:
            books.update(group["drops"])
            books.update({k: group[k] for k in ("stranded", "stranded_money", "stranded_fiat")})
    return books


def ledgers(plan: Plan, readings: Readings) -> dict[str, Any]:
    books = _follow(plan, readings)
    banks: Counter[str] = Counter()
    for links in readings.routers:
        banks.update(links[0]["bank"])
    figures = {"packets": _packets(readings, books)}
    held = {
        "flows": books["flows"],
        "classes": banks["classes"],
        "fees": banks["fees"],
        "confiscated": banks["confiscated"],
        "dropped": banks["forfeited"],
        "in_flight": books["stranded_money"],
        "lost_by_kernel": books["lost_money"],
    }
    imbalance = sum(held.values()) - books["issued"]
    figures["money"] = {name: n / UNIT for name, n in (held | {"issued": books["issued"]}).items()}
    if plan.fiat:
        senders = readings.senders.values()
        supply = plan.fiat.supply * plan.flows[plan.fiat.business].count
        fiat = {
            "teams": sum(sender["fiat_held"] for sender in senders),
            "router": banks["treasury"],
            "in_flight": books["stranded_fiat"] + books["unacknowledged_fiat"],
            "lost_by_kernel": books["lost_fiat"],
        }
        paid = sum(links[0]["trades"]["fiat_paid"] for links in readings.routers)
        figures["fiat"] = {name: n / UNIT for name, n in fiat.items()} | {
            "issued": supply / UNIT,
            "imbalance": (sum(fiat.values()) - supply) / UNIT if readings.settled else None,
            "paid": paid / UNIT,
            "exchange_rate": plan.routers[0].forward.rules.exchange_rate,
            "team_resets": sum(sender["team_resets"] for sender in senders),
        }
    # A daemon that was killed took with it the count of what it held.
    return figures | {"money_imbalance": imbalance / UNIT if readings.settled else None}


def _packets(readings: Readings, books: Counter[str]) -> dict[str, Any]:
    intakes: Counter[str] = Counter()
    for links in readings.routers:
        intakes.update(links[0].get("intake", {}))
    dropped = {cause: books[cause] for cause in ("queue_full", "discipline", "link_loss")}
    unseen = {
        "kernel_queue": intakes["kernel_lost"],
        "truncated": intakes["truncated"],
        "sender_failed": sum(sender["send_failed"] for sender in readings.senders.values()),
        "receiver_full": readings.receiver_overflows,
    }
    unexplained = books["missing"] - sum(unseen.values()) - intakes["kernel_held"]
    if unexplained > 0 and intakes["kernel_lost"]:  # the kernel counts a lost aggregate as one
        unseen["kernel_queue"] += unexplained
        unexplained = 0
    # Packets that our own senders did not count are first seen when the kernel loses them.
    sent = books["sent"] + (max(-unexplained, 0) if books["foreign"] else 0)
    dropped |= {"router_send_failed": books["send_failed"]} | unseen
    dropped["network"] = max(unexplained, 0) if readings.settled else 0
    in_flight = books["stranded"] + intakes["kernel_held"]
    if not readings.settled:
        in_flight = sent - books["delivered"] - sum(dropped.values())
    return {
        "sent": sent,
        "delivered": books["delivered"],
        "dropped": dropped,
        "in_flight": in_flight,
        "imbalance": sent - books["delivered"] - sum(dropped.values()) - in_flight,
    }
