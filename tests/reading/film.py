"""The snapshots of a `trade` queue, by playing its arrivals, swaps and services again."""

from collections import defaultdict

import numpy as np

from reading.compare import UNKNOWN
from reading.wires import Chances

_SNAPSHOTS, _PLACES, _SWAPS = 80, 128, 2000


def film(run, link, packets):
    """The logs do not say when `market` took one, nor in what order one instant's events came."""
    discipline = link.keys["discipline"]
    if discipline not in ("trade", "market"):
        return {"places": [], "swaps": []}
    if discipline == "market" or isinstance(link.capacity, Chances) or not run.simulated:
        return UNKNOWN
    numbers = {flow.name: number for number, flow in enumerate(run.flows)}
    trades, swaps = run.logs.trades[run.logs.trades.link == link.name], defaultdict(list)
    for time, front, back in zip(trades.time, trades.front, trades.back, strict=True):
        swaps[time].append((int(front), int(back)))
    served = packets[~np.isnan(packets.start)]
    joined = served[np.argsort(served.packet)]
    flows = [numbers[name.removesuffix(" (back)")] for name in joined.flow]
    served = served[np.argsort(served.start)]
    periods = link.keys.get("trading_periods", 1) * np.cumsum(served.size)
    trading = np.diff(periods // link.keys["packet_size"], prepend=0) > 0
    found = {"places": [], "swaps": []}
    for gone, now in enumerate(served.end, 1):  # `flows[gone:]` wait, or are yet to come
        waiting = flows[gone : np.searchsorted(joined.arrived, now)]
        if len(found["places"]) == _SNAPSHOTS:
            break
        if trading[gone - 1] and len(waiting) > 1 and run.ends_within(now):
            shown = [pair for pair in swaps[now] if pair[1] <= _PLACES]
            found["swaps"] += [[len(found["places"]), *pair] for pair in shown]
            found["places"].append(waiting[:_PLACES])
        for front, back in swaps[now]:
            one, other = gone + front - 1, gone + back - 1
            flows[one], flows[other] = flows[other], flows[one]
    return found | {"swaps": found["swaps"][:_SWAPS]}
