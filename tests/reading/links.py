"""Each link's figures, from its log and the rate that the scenario gives it."""

import numpy as np

from reading.compare import About
from reading.traffic import is_lost, traffic_leaving
from reading.wires import Chances


def crossing(run, link):
    """Each flow on the link, and whether that is with its replies."""
    pairs = ((flow, back) for flow in run.flows for back in (False, True))
    return [(flow, back) for flow, back in pairs if link in (flow.back if back else flow.there)]


def packets_on(run, link):
    """With the `start` and the `end` of each one's service. One never served ends as it goes."""
    packets = run.logs.packets[run.logs.packets.link == link.name]
    starts, ends = packets.arrived + packets.queueing, packets.left.copy()
    served = np.flatnonzero(~np.isnan(starts))
    served = served[np.lexsort((packets.left[served], starts[served]))]
    ends[served] = starts[served]
    if link.capacity:
        ends[served] = link.capacity.service_ends(starts[served], packets.size[served])
        # Small packets may share a trace's chance, and then all but one take no time.
        sharing = served[:-1][np.diff(starts[served]) == 0]
        ends[sharing] = starts[sharing]
    return packets.plus(start=starts, end=ends)


def _served_bytes(run, link, packets):
    """A packet astride the period's edge counts for the part of its service that is inside.

    Of packets that began together, the log does not say which that was: also the doubt, in bytes.
    """
    served = packets[~np.isnan(packets.start)]
    inside = np.clip(served.end, run.begin, run.end) - np.clip(served.start, run.begin, run.end)
    length = served.end - served.start
    parts = np.where(length > 0, inside / np.maximum(length, 1), run.ends_within(served.end))
    astride = served.start[(parts > 0) & (parts < 1) | (served.start == run.begin)]
    astride = np.unique([*astride, run.end])
    doubt = sum(np.ptp(sizes) for at in astride if len(sizes := served.size[served.start == at]))
    return parts @ served.size, doubt if isinstance(link.capacity, Chances) else 0


def _time_queued(packets, until):
    """By all packets together, up to each of these times."""

    def since(events):
        events = np.sort(events)
        past = np.searchsorted(events, until)
        return past * until - np.concatenate([[0], np.cumsum(events)])[past]

    return since(packets.arrived) - since(packets.end)


def usage(run, link, packets):
    period = np.array([run.begin, run.end])
    served, doubt = 8 * np.array(_served_bytes(run, link, packets))
    capacity = np.diff(link.capacity.bits_by(period))[0] if link.capacity else None
    queues = np.diff(_time_queued(packets, np.minimum(run.edges, run.end))) / run.width
    return {
        "utilisation": About(min(served / capacity, 1), doubt / capacity) if capacity else None,
        "mean_queue": np.diff(_time_queued(packets, period))[0] / run.span,
        "dropped": (is_lost(packets) & run.starts_within(packets.sent)).sum(),
        "served_bps": About(1e9 * served / run.span, 1e9 * doubt / run.span),
        "capacity_bps": capacity and 1e9 * capacity / run.span,
        "queue_series": [About(queue, 0.0005) for queue in queues.tolist()],
    }


def _flow_on_link(run, flow, back, packets):
    own = packets[packets.flow == flow.name + " (back)" * back]
    counted, forwarded = run.starts_within(own.sent), own.fate == "forwarded"
    left = own[counted & forwarded]
    waits, delays = left.queueing / 1e6, (left.left - left.arrived) / 1e6
    return {
        "name": flow.name,
        "back": back,
        "throughput_bps": run.bits_a_second(own.size[forwarded & run.ends_within(own.left)]),
        "delivered": len(left),
        "dropped": (counted & is_lost(own)).sum(),
        "marked": left.marked.sum(),
        "queueing_ms": waits.mean() if len(left) else None,
        "max_queueing_ms": waits.max() if len(left) else None,
        "delay_ms": delays.mean() if len(left) else None,
    }


def buffer_bytes(run, link):
    return run.network.buffer_bytes(link, [flow.ends for flow, _ in crossing(run, link)])


def swaps(run):
    """Those of the measured period."""
    trades = run.logs.trades
    return trades[(trades.reason == "swap") & run.ends_within(trades.time)]


def described(run, link, packets):
    places = rates = None
    if link.capacity:
        size = buffer_bytes(run, link)
        places = size // link.keys["packet_size"] if size else link.keys["capacity"]
    if link.capacity and link.capacity.varies:
        bits = np.diff(link.capacity.bits_by(run.edges))
        rates = [About(1e9 * each / run.width, 0.5) for each in bits.tolist()]
    return {
        "name": link.name,
        "from": link.source,
        "to": link.target,
        "discipline": link.keys["discipline"] if link.capacity else None,
        "buffer_packets": places,
        "propagation_ms": link.mean_delay / 1e6,
        "trades": (swaps(run).link == link.name).sum(),
        "capacity_series": rates,
        "flows": [_flow_on_link(run, *each, packets) for each in crossing(run, link)],
    }


def classes(run, link, packets):
    """A dumbbell's way back has none if it only delays, or is a FIFO of acknowledgements."""
    has_data = any(not back or flow.kind == "command" for flow, back in crossing(run, link))
    is_plain = link.keys["discipline"] == "fifo" and not has_data
    has_classes = link.capacity and (link.forward or run.network.has_edges or not is_plain)
    for rule in run.data.get("class", []) if has_classes else ():
        members = [flow.name for flow in run.flows if flow.taken_by is rule]
        replies = [f"{flow.name} (back)" for flow in run.flows if flow.replies_taken_by is rule]
        own = packets[np.isin(packets.flow, members + replies * (not is_plain))]
        figures = traffic_leaving(run, rule["name"], rule, own)
        yield figures | {"link": link.name, "router": run.network.routers.index(link.router) + 1}
