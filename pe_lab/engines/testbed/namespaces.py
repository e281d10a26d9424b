"""Builds the testbed: hosts on veths to their routers, cut off from the machine."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Self

from pyroute2 import IPRoute, NetlinkError

from pe_lab.engines.testbed import buffers, container, firewall, routes
from pe_lab.engines.testbed.netns import Namespace
from pe_lab.engines.testbed.routes import GATEWAY, NEXT_HOP
from pe_lab.scenario.plan import Plan
from pe_lab.scenario.plan.network import Network
from pe_router.errors import Failure

_SYSCTLS = {
    "ipv4/conf/all/rp_filter": "0",
    "ipv4/conf/default/rp_filter": "0",
    "ipv4/tcp_no_metrics_save": "1",  # so that no connection inherits from an earlier one
    "ipv4/icmp_ratelimit": "0",  # so that traceroute gets every answer
    "ipv6/icmp/ratelimit": "0",
    "core/txrehash": "0",  # so that a timeout does not move a flow to another core
    "ipv6/conf/default/accept_dad": "0",
    "ipv6/conf/default/router_solicitations": "0",
    "ipv6/conf/all/keep_addr_on_down": "1",
}


def _has_ipv6() -> bool:
    switch = Path("/proc/sys/net/ipv6/conf/default/disable_ipv6")
    return switch.exists() and switch.read_text().strip() == "0"


class Testbed:
    def __init__(
        self,
        plan: Plan,
        diversions: Mapping[str, Sequence[firewall.Diversion]] | None = None,
        mark: str = "",
        tcp_buffer: int | None = None,
        spared_core: int | None = None,
    ) -> None:
        """Without `diversions`, each of the plan's links gets its packets.

        `mark` is written into each namespace as its loopback's alias, to show whose it is.
        With `tcp_buffer`, it is made fit for TCP: the hosts' buffers may grow to so many bytes,
        and the cables keep each flow in order, through cores other than `spared_core`.
        """
        container.refuse_if_confined()
        self.namespaces: dict[str, Namespace] = {}
        network, routers = plan.network, plan.network.routers
        if diversions is None:
            diversions = firewall.diversions(plan)
        try:
            for name in [*routers, *network.hosts]:
                self.namespaces[name] = Namespace.create()
                self.namespaces[name].call(partial(_set_sysctls, forwards=name in routers))
                if tcp_buffer is not None and name in routers:
                    self.namespaces[name].call(partial(_keep_flows_in_order, spared_core))
                elif tcp_buffer is not None:
                    self.namespaces[name].call(partial(buffers.allow, tcp_buffer))
            self.versions = [4, 6] if self.namespaces[routers[0]].call(_has_ipv6) else [4]
            for name in routers:
                self.namespaces[name].call(partial(self._lay_cables, network, name, plan.mtu()))
            for name, namespace in self.namespaces.items():
                routes.configure(namespace, network, name, self.versions, mark)
            for name in routers:
                rules = diversions.get(name, ())
                self.firewall = firewall.divert(self.namespaces[name], rules, self.versions)
        except (OSError, NetlinkError) as error:
            self.close()
            raise Failure(f"cannot build the testbed ({error}): run `pe doctor`") from error
        except BaseException:
            self.close()
            raise

    def _lay_cables(self, network: Network, router: str, mtu: int) -> None:
        hosts = [host for host in network.hosts.values() if host.router == router]
        cables = [(host.port, GATEWAY, "eth0", host.name) for host in hosts]
        cables += [
            (near.port, NEXT_HOP, far.port, far.router)
            for near, far in network.cables
            if near.router == router
        ]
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


def _set_sysctls(forwards: bool) -> None:
    forwarding = dict.fromkeys(("ipv4/ip_forward", "ipv6/conf/all/forwarding"), str(int(forwards)))
    for name, value in (_SYSCTLS | forwarding).items():
        path = Path("/proc/sys/net", name)
        if path.exists():  # with no IPv6 in the kernel, its settings are missing
            path.write_text(value)


def _keep_flows_in_order(spared_core: int | None) -> None:
    """Have the cables that are laid from here on bring each flow in through one core (RPS).

    A veth leaves a packet in the backlog of the core that sent it. TCP sends from whichever core
    runs its program, its timer or an acknowledgement, so its segments would overtake each other.
    A flow that came in through a busy router's core would take time from it.
    """
    path = Path("/proc/sys/net/core/rps_default_mask")
    if path.exists():  # from Linux 6.4
        cores = os.sched_getaffinity(0)
        mask = sum(1 << core for core in cores - {spared_core} or cores)
        words = mask.to_bytes(4 * ((mask.bit_length() + 31) // 32)).hex(",", 4)
        with contextlib.suppress(OSError):  # a result warns if its flows were reordered
            path.write_text(words)
