"""Gives each namespace its addresses, its neighbours and its routes.

A graph needs thousands of routes, so they go to `ip` as one batch.
"""

from collections.abc import Iterator, Sequence

from pe_lab.engines.testbed import programs
from pe_lab.engines.testbed.names import NO_NAME_SERVER
from pe_lab.engines.testbed.netns import Namespace
from pe_lab.scenario.plan.network import Host, Network

NEXT_HOP = "02:70:65:00:00:02"
"""The MAC address of everything that a router sends to, so that it need not look one up."""
GATEWAY = "02:70:65:00:00:01"


def configure(
    namespace: Namespace, network: Network, name: str, versions: Sequence[int], mark: str
) -> None:
    lines = ["link set lo up" + f' alias "{mark}"' * bool(mark)]
    lines.append(f"route add unreachable {NO_NAME_SERVER} table local")
    for version in versions:
        if name in network.hosts:
            lines += _of_host(network.hosts[name], version)
        else:
            lines += _of_router(network, name, version)
    words = [programs.require("ip"), "-batch", "-"]
    done = namespace.run(words, input="\n".join([*lines, ""]), start_new_session=True)
    if done.returncode:
        raise OSError(done.stderr.strip().partition("\n")[0])


def _port(name: str, own: str, peer: str, peer_mac: str) -> Iterator[str]:
    yield f"link set {name} up"
    yield f"address add {own} dev {name}" + " nodad" * (":" in own)
    # With its neighbour known, a first packet is not held up by ARP or discovery.
    yield f"neigh replace {peer} lladdr {peer_mac} nud permanent dev {name}"


def _of_host(host: Host, version: int) -> Iterator[str]:
    gateway = host.subnet.address(version, 1)
    yield from _port("eth0", host.subnet.interface(2)[version], gateway, GATEWAY)
    yield f"route add {'0.0.0.0/0' if version == 4 else '::/0'} via {gateway} dev eth0"


def _of_router(network: Network, router: str, version: int) -> Iterator[str]:
    for host in network.hosts.values():
        if host.router == router:
            own = host.subnet.interface(1)[version]
            yield from _port(host.port, own, host.subnet.address(version), NEXT_HOP)
    neighbours = {}
    ends = [pair for cable in network.cables for pair in (cable, cable[::-1])]
    for near, far in ends:
        if near.router == router:
            neighbours[near.port] = far.addresses[version]
            yield from _port(near.port, near.addresses[version], neighbours[near.port], NEXT_HOP)
    destinations = {end.addresses[version]: end.router for end, _ in ends}
    for host in network.hosts.values():
        destinations[host.subnet.interface(0)[version]] = host.router
    for prefix, home in destinations.items():
        if home != router and (port := network.next_port(router, home)):
            yield f"route add {prefix} via {neighbours[port]} dev {port} onlink"
