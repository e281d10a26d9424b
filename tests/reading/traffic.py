"""Distributions, and the figures that flows and classes share."""

import numpy as np

from reading.compare import About

_GOOD_TO = 0.004
_BARE = 20 + 36 + 32
"""The bytes of a TCP acknowledgement that has the option."""
PARTS = "mean", "sd", "p50", "p99", "max"


def percentiles(samples):
    """Each is the least sample that so many in a hundred do not exceed. The ends are exact."""
    if not len(samples):
        return []
    ranks = np.maximum(-(-np.arange(101) * len(samples) // 100), 1)
    least, *inner, most = np.sort(samples)[ranks - 1].tolist()
    return [least, *(About(each, _GOOD_TO * each) for each in inner), most]


def spread(samples):
    if not len(samples):
        return dict.fromkeys(PARTS)
    each = percentiles(samples)
    figures = np.mean(samples), np.std(samples), each[50], each[99], each[100]
    return dict(zip(PARTS, figures, strict=True))


def overtaken(connections, numbers):
    """Of packets in the order of their arrival: whether a later one came before it."""
    late = np.zeros(len(numbers), bool)
    for connection in np.unique(connections):
        own = connections == connection
        late[own] = numbers[own] < np.maximum.accumulate(numbers[own])
    return late


def traffic(run, name, values, arrivals, sent, dropped, marked):
    """`arrivals` has the time, sent, size, delay, money, price and overtaken of each packet."""
    is_reply = np.isin(arrivals.flow, [f"{flow.name} (back)" for flow in run.flows])
    is_tcp = np.isin(arrivals.flow, [flow.name for flow in run.flows if flow.kind == "tcp"])
    worth = run.worth(values, arrivals.delay) * ~(is_reply | is_tcp & (arrivals.size == _BARE))
    followed = arrivals[run.starts_within(arrivals.sent)]
    within = run.ends_within(arrivals.time)
    value, money, rounds = worth[within].sum(), arrivals.money[within].sum(), run.span / run.round
    priced = arrivals[arrivals.price != 0]
    rates = 8e9 * run.sums(arrivals.time, arrivals.size) / run.width
    return {
        "name": name,
        "sent": sent,
        "delivered": len(followed),
        "dropped": dropped,
        "in_flight": sent - len(followed) - dropped,
        "reordered": followed.overtaken.sum(),
        "marked": marked,
        "throughput_bps": run.bits_a_second(arrivals.size[within]),
        "money": money,
        "value": value,
        "wealth_rate": value / rounds,
        "benefit_rate": (value + money) / rounds,
        "delay_ms": spread(followed.delay / 1e6),
        "delay_rounds": spread(followed.delay / run.round),
        "delay_percentiles_ms": percentiles(followed.delay / 1e6),
        "series": {
            "throughput_bps": [About(rate, 0.5) for rate in rates.tolist()],
            "delay_ms": run.means(arrivals.time, arrivals.delay / 1e6),
            "price": run.means(priced.time, abs(priced.price)),
            "money": run.sums(arrivals.time, arrivals.money).tolist(),
            "wealth_rate": (run.sums(arrivals.time, worth) / (run.width / run.round)).tolist(),
        },
    }


def is_lost(packets):
    return ~np.isin(packets.fate, ["forwarded", "in_flight"])


def traffic_leaving(run, name, values, packets):
    """Of these rows of one link's log, measured as they leave it."""
    counted = packets[run.starts_within(packets.sent)]
    left = packets[packets.fate == "forwarded"]
    late = overtaken(left.connection, left.packet)
    arrivals = left.plus(time=left.left, money=left.budget, overtaken=late)
    marked = counted.marked[counted.fate == "forwarded"].sum()
    return traffic(run, name, values, arrivals, len(counted), is_lost(counted).sum(), marked)


def with_replies_money(run, flow, found):
    """What its acknowledgements had as they left each link is the flow's."""
    packets = run.logs.packets
    left = packets[(packets.flow == f"{flow.name} (back)") & (packets.fate == "forwarded")]
    money = left.budget[run.ends_within(left.left)].sum()
    series = (found["series"]["money"] + run.sums(left.left, left.budget)).tolist()
    return found | {
        "money": found["money"] + money,
        "benefit_rate": found["benefit_rate"] + money * run.round / run.span,
        "series": found["series"] | {"money": series},
    }
