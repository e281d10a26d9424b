"""The links, hosts and routes that a scenario's tables describe."""

import unicodedata
from collections import ChainMap
from dataclasses import dataclass
from itertools import permutations
from xml.etree import ElementTree

from reading import wires

_LINK = {"rate": "12mbit", "packet_size": 1500}
_ROUTER = {"discipline": "trade", "capacity": 100}
_REVERSE = {"discipline": "fifo", "capacity": 100}


@dataclass(eq=False)
class Link:
    name: str
    source: str
    target: str
    router: str
    forward: bool
    keys: ChainMap
    capacity: object
    delays: wires.Steps
    mean_delay: int


@dataclass
class Host:
    node: str
    delay: int


def _graphml_edges(path):
    root = ElementTree.parse(path).getroot()
    keys = {key.get("id"): key.get("attr.name") for key in root.iterfind("{*}key")}

    def data(element):
        return {keys[each.get("key")]: each.text for each in element}

    def plain(label):
        return unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode().lower()

    names = {node.get("id"): plain(data(node)["label"]) for node in root.iterfind(".//{*}node")}
    for edge in root.iterfind(".//{*}edge"):
        table = {"between": [names[edge.get("source")], names[edge.get("target")]]}
        speed = data(edge).get("LinkSpeedRaw")
        yield table | ({"rate": f"{float(speed) / 1e3}kbit"} if speed else {})


class Network:
    """`folder` has the files that the scenario names."""

    def __init__(self, data, folder):
        self.data, self._folder = data, folder
        edges = (
            list(_graphml_edges(folder / data["graph"])) if "graph" in data else data.get("edge")
        )
        self.has_edges = bool(edges)
        self._wire, self._queue = _LINK | data.get("link", {}), _ROUTER | data.get("router", {})
        first = [*(edges or [])[:1], self._wire]
        rate = wires.capacity(first, folder, 1).nominal
        self.round = round(8e9 * ChainMap(*first)["packet_size"] / rate)
        self.duration = self.time(data["duration"])
        self.links, self.hosts = {}, {}
        if edges:
            self._add_edges(edges)
        else:
            self._add_chain()

    def time(self, text):
        return wires.nanoseconds(text, self.round)

    def _add(self, name, ends, router, forward, tables, delay_tables=None):
        delays = wires.delay(delay_tables or tables, self._folder, self.round)
        capacity = wires.capacity(tables, self._folder, self.round)
        keys = ChainMap(*tables, self._queue, {"packet_size": self._wire["packet_size"]})
        mean = round(delays.area(self.duration) / self.duration)
        self.links[name] = Link(name, *ends, router, forward, keys, capacity, delays, mean)

    def _add_edges(self, edges):
        self.routers = list(dict.fromkeys(name for edge in edges for name in edge["between"]))
        for edge in edges:
            one, other = edge["between"]
            self._add(f"{one}>{other}", (one, other), one, True, [edge, self._wire])
            back = [edge.get("back", {}), edge, self._wire]
            self._add(f"{other}>{one}", (other, one), other, False, back)
        for host in self.data["host"]:
            self.hosts[host["name"]] = Host(host["router"], self.time(host.get("delay", "0s")))

    def _add_chain(self):
        hops = [{}, *self.data.get("hop", [])]
        self.routers = ["router", *(f"router{n + 1}" for n in range(1, len(hops)))]
        nodes = ["left", *(f"after {router}" for router in self.routers[:-1]), "right"]
        back = _REVERSE | self.data.get("reverse", {})
        for n, (hop, router) in enumerate(zip(hops, self.routers, strict=True)):
            number, ends = f" {n + 1}" * (len(hops) > 1), nodes[n : n + 2]
            self._add(f"link{number}", ends, router, True, [hop, self._wire])
            self._add(
                f"reverse{number}", ends[::-1], router, False, [back], [back, hop, self._wire]
            )
        tables = {host["name"]: host for host in self.data.get("host", [])}
        for side, usual in (("left", 1), ("right", len(hops))):
            for name in (f"{side}{n + 1}" for n in range(self.data.get("hosts", 2))):
                table = tables.get(name, {})
                node = nodes[table.get("router", usual) - (side == "left")]
                self.hosts[name] = Host(node, self.time(table.get("delay", "0s")))

    def _ways(self, node, goal, seen):
        if node == goal:
            yield []
        for link in self.links.values():
            if link.source == node != goal and link.target not in seen:
                for rest in self._ways(link.target, goal, seen | {node}):
                    yield [link, *rest]

    def route(self, sender, receiver):
        def cost(way):
            return sum(link.mean_delay for link in way), len(way), [link.target for link in way]

        return min(self._ways(self.hosts[sender].node, self.hosts[receiver].node, set()), key=cost)

    def propagation(self, *ends):
        links = sum(link.mean_delay for link in self.route(*ends))
        return links + sum(self.hosts[name].delay for name in ends)

    def round_trip(self, one, other):
        return self.propagation(one, other) + self.propagation(other, one)

    def buffer_bytes(self, link, crossing):
        """`crossing` has the two hosts of each flow on the link. None for a buffer of packets."""
        size = link.keys["capacity"]
        if isinstance(size, int):
            return None
        number, unit = wires.quantity(size)
        a_nanosecond = link.capacity.nominal / 8e9
        if unit == "kB":
            return round(1000 * number)
        if unit != "bdp":
            return round(self.time(size) * a_nanosecond)
        pairs = crossing or [p for p in permutations(self.hosts, 2) if link in self.route(*p)]
        if not pairs:
            return round(max(number * 2 * link.mean_delay * a_nanosecond, link.keys["packet_size"]))
        return round(number * max(self.round_trip(*pair) for pair in pairs) * a_nanosecond)
