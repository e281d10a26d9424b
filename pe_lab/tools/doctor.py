"""`pe doctor`: finds out what works here by trying it, and gives the cure for what does not."""

import os
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from statistics import median

from pe_hosts.daemons.tcp_congestion import set_congestion
from pe_lab.engines.api import emulate
from pe_lab.engines.emulator import rootless
from pe_lab.engines.emulator.awake import cores_awake, why_not
from pe_lab.engines.testbed import firewall, programs
from pe_lab.engines.testbed.netns import Namespace, privileged
from pe_lab.results.checks.noise.doubts import NOTABLE
from pe_lab.scenario.load import from_dict
from pe_router.dataplane.netlink_intake import NetlinkIntake
from pe_router.dataplane.pump import FREEZES_AFTER
from pe_router.dataplane.segment_sizes import SegmentSizes
from pe_router.dataplane.tuning import DEEPER_SOCKETS, be_punctual, shallow_sockets
from pe_router.errors import Failure
from pe_router.meters.hold_ups import SHORTEST

_NOBODY = 65534
_WATCHED, _MOST_CORES = 2_000_000_000, 4
_BACK_ENDS = {
    "iptables-nft": "apt-get install iptables; modprobe nft_compat xt_NFQUEUE",
    "iptables-legacy": "apt-get install iptables; modprobe iptable_filter xt_NFQUEUE",
    "nft": "apt-get install nftables; modprobe nft_queue",
}


@dataclass(frozen=True)
class Finding:
    check: str
    works: bool
    detail: str
    cure: str
    needed: bool
    """Whether `pe run` cannot do without it."""


def _try(check: str, trial: Callable[[], str], cure: str, needed: bool = False) -> Finding:
    try:
        return Finding(check, True, trial(), "", needed)
    except (Failure, OSError) as error:
        return Finding(check, False, str(error).partition(": use sudo")[0], cure, needed)


def _in_user_namespace() -> bool:
    with open("/proc/self/uid_map") as mapping:
        return mapping.read().split()[2] == "1"


def _privileges() -> str:
    if not privileged():
        raise Failure("neither root nor a user namespace")
    return "root of a user namespace; `up` needs sudo" if _in_user_namespace() else "root"


def _user_namespaces() -> str:
    unshare = programs.require("unshare")
    words = [unshare, "--user", "--map-root-user", unshare, "--net", "true"]
    # Root is often allowed what others are not, and it is for the others that this matters.
    user = _NOBODY if os.geteuid() == 0 and not _in_user_namespace() else None
    done = subprocess.run(words, capture_output=True, text=True, user=user, cwd="/")
    if done.returncode:
        raise Failure(done.stderr.strip())
    return "`pe run` needs no sudo"


def _nfqueue() -> str:
    with Namespace.create() as namespace:
        namespace.call(lambda: NetlinkIntake(0).close())
    return "a queue can be bound"


def _aggregates() -> str:
    with Namespace.create() as namespace:
        namespace.call(lambda: SegmentSizes().close())
    return "the router can learn their segment size"


def _back_end(name: str) -> str:
    with Namespace.create() as namespace:
        firewall.divert_with(name, namespace, [firewall.FORWARD], [4])
    return "it takes the rule"


def _packets(version: int) -> str:
    flow = {"name": "trial", "window": 2, "ip_version": version}
    (figures,) = emulate(from_dict({"duration": "100ms", "flow": [flow]}))["flows"]
    if not figures["delivered"] or not figures["delay_rounds"]["mean"]:
        raise Failure("no packet crossed with its option")
    return f"{figures['delivered']} packets crossed a testbed"


def _socket_buffers() -> str:
    if limit := shallow_sockets():
        raise Failure(limit)
    return "net.core.rmem_max does not keep them small"


def _bbr() -> str:
    with Namespace.create() as namespace, namespace.call(socket.socket) as sock:
        try:
            set_congestion(sock, "bbr")
        except Failure:
            raise Failure("the kernel has not loaded it, and only root can") from None
    return "a `tcp` flow can use it"


def _timers() -> str:
    """A thread on each core wakes every millisecond for two seconds, as a busy daemon would."""
    be_punctual(os.getpriority(os.PRIO_PROCESS, 0))
    cores = sorted(os.sched_getaffinity(0))[:_MOST_CORES]
    with cores_awake(), ThreadPoolExecutor(len(cores)) as pool:
        late = max(pool.map(_lateness, cores), key=sum)
    held = [each for each in late if each > SHORTEST]
    detail = (
        f"late by {median(late) / 1e3:.0f} µs at the median, and {max(late) / 1e6:.1f} ms at "
        f"worst; held up for {sum(held) / _WATCHED:.1%} of the time"
    )
    if reason := why_not():
        detail += f"; the cores are not kept awake, as {reason}"
    if median(late) > 200_000 or sum(held) > NOTABLE * _WATCHED or max(late) > FREEZES_AFTER:
        raise Failure(detail)
    return detail


def _lateness(core: int) -> list[int]:
    os.sched_setaffinity(0, {core})
    late, end = [], time.monotonic_ns() + _WATCHED
    while (start := time.monotonic_ns()) < end:
        time.sleep(0.001)
        late.append(time.monotonic_ns() - start - 1_000_000)
    return late


def examine() -> Iterator[Finding]:
    yield (rights := _try("privileges", _privileges, rootless.CURE, needed=True))
    yield _try("user namespaces", _user_namespaces, rootless.CURE)
    if rights.works:
        cure = "modprobe nfnetlink_queue (for a container, on its host)"
        yield _try("NFQUEUE", _nfqueue, cure, needed=True)
        cure = "for speed only: Linux 4.20 or later; modprobe af_packet"
        yield _try("aggregates", _aggregates, cure)
        for name, cure in _BACK_ENDS.items():
            yield _try(name, partial(_back_end, name), f"one back end is enough; for this: {cure}")
        cure = "mend what fails above; modprobe veth"
        yield _try("IPv4 packets", partial(_packets, 4), cure, needed=True)
        cure = "for IPv6 flows only: boot without ipv6.disable=1 or ipv6.disable_ipv6=1"
        yield _try("IPv6 packets", partial(_packets, 6), cure)
        yield _try("socket buffers", _socket_buffers, f"for high rates only: {DEEPER_SOCKETS}")
        yield _try("BBR", _bbr, 'for congestion = "bbr" only: sudo modprobe tcp_bbr')
    cure = "keep delays and buffers well above the worst, or use a quieter machine or `pe sim`"
    yield _try("timers", _timers, cure)
    cure = "for pe bench only: apt-get install iperf3"
    yield _try("iperf3", partial(programs.require, "iperf3"), cure)
