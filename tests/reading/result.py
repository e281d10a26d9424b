"""All of result.json."""

import json

import numpy as np

from reading import flows, laws, ledgers, links
from reading.film import film
from reading.run import Run
from reading.seeds import repeats


def jain(shares):
    return np.mean(shares) ** 2 / np.mean(np.square(shares)) if any(shares) else None


def _local_link(run, name):
    """It stands by to delay packets between two hosts of one router, and no flow read has those."""
    router = name.removeprefix("within ") if name != "local" else "router"
    nothing = ("utilisation", "capacity_bps", "discipline", "buffer_packets", "capacity_series")
    zeros = ("mean_queue", "dropped", "served_bps", "propagation_ms", "trades")
    own = {"name": name, "from": router, "to": router, "flows": [], "queue_series": [0] * run.bins}
    return own | dict.fromkeys(nothing) | dict.fromkeys(zeros, 0)


def of_routers(run, listed):
    """What the links' logs tell. `listed` names the result's links: an idle one may be left out."""
    network = run.network
    needed = [link.name for flow in run.flows for link in flow.there]
    served = [
        network.links[name] for name in dict.fromkeys(listed + needed) if name in network.links
    ]
    packets = {link: links.packets_on(run, link) for link in served}
    usage = {link: links.usage(run, link, own) for link, own in packets.items()}
    named = {link.name: links.described(run, link, packets[link]) | usage[link] for link in served}
    first, *hops = (usage[link] for link in network.links.values() if link.forward)
    filmed = next((link for link in served if named[link.name]["trades"]), served[0])
    return {
        "format": 1,
        "engine": "simulator" if run.simulated else "emulator",
        "complete": True,
        "seed": run.data.get("seed", 1),
        "round_s": run.round / 1e9,
        "warmup_s": run.begin / 1e9,
        "measured_s": run.span / 1e9,
        "bin_s": run.width / 1e9,
        "trades": len(links.swaps(run)),
        "classes": [each for link in served for each in links.classes(run, link, packets[link])],
        "links": [named.get(n) or _local_link(run, n) for n in dict.fromkeys(listed + needed)],
        "hosts": [
            {"name": name, "node": host.node, "delay_ms": host.delay / 1e6}
            for name, host in network.hosts.items()
        ],
        "link": first,
        "hops": hops,
        "reverse": [usage[k] for k in network.links.values() if k in usage and not k.forward],
        "payments": ledgers.payments(run),
        "film": film(run, filmed, packets[filmed]),
    }


def of_hosts(run, events):
    each = [flows.figures(run, flow, events[flow.name]) for flow in run.flows]
    shares = [size for flow in run.flows for size in flows.shares(run, flow, events[flow.name])]
    return {
        "flows": each,
        "wealth_rate": sum(flow["wealth_rate"] for flow in each),
        "fairness": jain(shares),
        "packets": ledgers.packets(run),
        **ledgers.money(run),
        **({"fiat": ledgers.fiat(run, events)} if "fiat" in run.data else {}),
    }


def check_simulation(audit, data, files, out, others=()):
    """`data` is the scenario, `files` its folder, and `out` the run's. Returns the result.

    `others` are the results of the later seeds, if it was run with several.
    """
    stored = json.loads((out / "result.json").read_text())
    run = Run(data, files, out, simulated=True)
    events = {flow.name: flows.Events(run, flow) for flow in run.flows}
    read = of_routers(run, [link["name"] for link in stored["links"]]) | of_hosts(run, events)
    if others:
        read["repeats"] = repeats([stored, *others])
    audit.compare(stored, read)
    audit.wrong += laws.broken(run, events)
    return stored
