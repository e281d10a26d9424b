"""Builds the testbed: hosts on veths to a chain of routers, cut off from the machine."""

import contextlib
import os
import socket
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from ipaddress import ip_interface
from pathlib import Path
from typing import Self

from pyroute2 import IPRoute, NetlinkError

from pe_lab.engines.testbed import buffers, firewall
from pe_lab.engines.testbed.netns import Namespace
from pe_lab.scenario.addresses import address
from pe_lab.scenario.layout import Layout
from pe_router.errors import Failure

NEXT_HOP = "02:70:65:00:00:02"
"""The MAC address of everything that a router sends to, so that it need not look one up."""
_GATEWAY = "02:70:65:00:00:01"
_NO_DAD, _PERMANENT = 0x02, 0x80
_SYSCTLS = {
    "ipv4/conf/all/rp_filter": "0",
    "ipv4/conf/default/rp_filter": "0",
    "ipv4/tcp_no_metrics_save": "1",  # so that no connection inherits from an earlier one
    "core/txrehash": "0",  # so that a timeout does not move a flow to another core
    "ipv6/conf/default/accept_dad": "0",
    "ipv6/conf/default/router_solicitations": "0",
    "ipv6/conf/all/keep_addr_on_down": "1",
}


@dataclass
class _Port:
    name: str
    addresses: dict[int, str]
    """By IP version, with the prefix length."""
    peer: dict[int, str]
    peer_mac: str
    routes: list[dict[int, str]] = field(default_factory=list)


def _subnet(host: str, last: int) -> dict[int, str]:
    return {4: f"{address(host, 4, last)}/24", 6: f"{address(host, 6, last)}/64"}


def _trunk(hop: int, last: int) -> dict[int, str]:
    return {4: f"198.18.0.{4 * hop + last}/30", 6: f"fd00:18:0:{hop}::{last}/64"}


def _has_ipv6() -> bool:
    switch = Path("/proc/sys/net/ipv6/conf/default/disable_ipv6")
    return switch.exists() and switch.read_text().strip() == "0"


class Dumbbell:
    def __init__(
        self,
        layout: Layout,
        mtu: int,
        diversions: Sequence[firewall.Diversion],
        mark: str = "",
        tcp_buffer: int | None = None,
    ) -> None:
        """`mark` is written into each namespace as its loopback's alias, to show whose it is.

        With `tcp_buffer`, it is made fit for TCP: the hosts' buffers may grow to so many bytes,
        and the cables keep each flow in order.
        """
        self.namespaces: dict[str, Namespace] = {}
        routers = layout.router_names()
        try:
            for name in [*routers, *layout.attachments]:
                self.namespaces[name] = Namespace.create()
                self.namespaces[name].call(partial(_set_sysctls, forwards=name in routers))
                if tcp_buffer is not None and name in routers:
                    self.namespaces[name].call(_keep_flows_in_order)
                elif tcp_buffer is not None:
                    self.namespaces[name].call(partial(buffers.allow, tcp_buffer))
            self.versions = [4, 6] if self.namespaces["router"].call(_has_ipv6) else [4]
            ports = _ports(layout)
            for hop, name in enumerate(routers):
                self.namespaces[name].call(partial(self._lay_cables, layout, hop, mtu))
            for name, namespace in self.namespaces.items():
                namespace.call(partial(_configure, ports[name], self.versions, mark))
            for name in routers:
                self.firewall = firewall.divert(self.namespaces[name], diversions, self.versions)
        except (OSError, NetlinkError) as error:
            self.close()
            raise Failure(f"cannot build the testbed ({error}): run `pe doctor`") from error
        except BaseException:
            self.close()
            raise

    def _lay_cables(self, layout: Layout, hop: int, mtu: int) -> None:
        cables = [(h, _GATEWAY, "eth0", h) for h, at in layout.attachments.items() if at == hop]
        if hop + 1 < layout.routers:
            cables.append(("next", NEXT_HOP, "previous", layout.router_names()[hop + 1]))
        with IPRoute() as ip:
            for name, mac, far_name, far_end in cables:
                peer = {"ifname": far_name, "address": NEXT_HOP, "mtu": mtu}
                peer["net_ns_fd"] = self.namespaces[far_end].fd
                ip.link("add", ifname=name, kind="veth", address=mac, mtu=mtu, peer=peer)

    def close(self) -> None:
        while self.namespaces:
            self.namespaces.popitem()[1].close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _ports(layout: Layout) -> dict[str, list[_Port]]:
    routers = layout.router_names()
    ports: dict[str, list[_Port]] = {name: [] for name in routers}
    everywhere = [{4: "0.0.0.0/0", 6: "::/0"}]
    for host, hop in layout.attachments.items():
        ports[host] = [_Port("eth0", _subnet(host, 2), _subnet(host, 1), _GATEWAY, everywhere)]
        ports[routers[hop]].append(_Port(host, _subnet(host, 1), _subnet(host, 2), NEXT_HOP))
    for hop in range(layout.routers - 1):
        after = [_subnet(host, 0) for host, at in layout.attachments.items() if at > hop]
        before = [_subnet(host, 0) for host, at in layout.attachments.items() if at <= hop]
        after += [_trunk(later, 0) for later in range(hop + 1, layout.routers - 1)]
        before += [_trunk(earlier, 0) for earlier in range(hop)]
        near, far = _trunk(hop, 1), _trunk(hop, 2)
        ports[routers[hop]].append(_Port("next", near, far, NEXT_HOP, after))
        ports[routers[hop + 1]].append(_Port("previous", far, near, NEXT_HOP, before))
    return ports


def _set_sysctls(forwards: bool) -> None:
    forwarding = dict.fromkeys(("ipv4/ip_forward", "ipv6/conf/all/forwarding"), str(int(forwards)))
    for name, value in (_SYSCTLS | forwarding).items():
        path = Path("/proc/sys/net", name)
        if path.exists():  # with no IPv6 in the kernel, its settings are missing
            path.write_text(value)


def _keep_flows_in_order() -> None:
    """Have the cables that are laid from here on bring each flow in through one core (RPS).

    A veth leaves a packet in the backlog of the core that sent it. TCP sends from whichever core
    runs its program, its timer or an acknowledgement, so its segments would overtake each other.
    """
    path = Path("/proc/sys/net/core/rps_default_mask")
    if path.exists():  # from Linux 6.4
        mask = sum(1 << core for core in os.sched_getaffinity(0))
        words = mask.to_bytes(4 * ((mask.bit_length() + 31) // 32)).hex(",", 4)
        with contextlib.suppress(OSError):  # a result warns if its flows were reordered
            path.write_text(words)


def _configure(ports: list[_Port], versions: list[int], mark: str) -> None:
    with IPRoute() as ip:
        ip.link("set", index=1, state="up", ifalias=mark)
        for port in ports:
            index = socket.if_nametoindex(port.name)
            ip.link("set", index=index, state="up")
            for version in versions:
                family = socket.AF_INET if version == 4 else socket.AF_INET6
                own, peer = ip_interface(port.addresses[version]), ip_interface(port.peer[version])
                length, gateway = own.network.prefixlen, str(peer.ip)
                ip.addr("add", index=index, address=str(own.ip), prefixlen=length, flags=_NO_DAD)
                # With its neighbour known, a first packet is not held up by ARP or discovery.
                neighbour = {"dst": gateway, "lladdr": port.peer_mac, "state": _PERMANENT}
                ip.neigh("replace", ifindex=index, family=family, **neighbour)
                for route in port.routes:
                    ip.route("add", dst=route[version], gateway=gateway, oif=index, family=family)
