"""The rules that send forwarded packets to NFQUEUE, through whichever back end works.

They are made only inside a router's own namespace. There is no conntrack there, which would
reassemble fragments, and no bypass on the way to the bottleneck: with no router, packets are
dropped rather than let through unseen.
"""

import os
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass

from pe_lab.engines.testbed import programs
from pe_lab.engines.testbed.netns import Namespace
from pe_lab.scenario.addresses import NETWORKS
from pe_router.errors import BadInput, Failure

BACK_ENDS = ("iptables-nft", "iptables-legacy", "iptables", "nft")


@dataclass(frozen=True)
class Diversion:
    source: str
    destination: str
    queue: int
    optional: bool = False
    """Let packets pass if nothing serves the queue."""


FORWARD = Diversion("left", "right", 0)
REVERSE = Diversion("right", "left", 1)


def divert(router: Namespace, diversions: Sequence[Diversion], versions: Sequence[int]) -> str:
    """Install the rules, and return the back end that took them. PE_FIREWALL chooses one."""
    chosen = os.environ.get("PE_FIREWALL")
    if chosen and chosen not in BACK_ENDS:
        raise BadInput(f"PE_FIREWALL is {chosen!r}: choose from {', '.join(BACK_ENDS)}")
    faults = []
    for back_end in [chosen] if chosen else BACK_ENDS:
        try:
            divert_with(back_end, router, diversions, versions)
        except Failure as error:
            faults.append(f"{back_end}: {error}")
        else:
            return back_end
    raise Failure(
        f"cannot send packets to NFQUEUE ({'; '.join(faults)}): "
        "install iptables, and `modprobe xt_NFQUEUE`; `pe doctor` says more"
    )


def divert_with(
    back_end: str, router: Namespace, diversions: Sequence[Diversion], versions: Sequence[int]
) -> None:
    if back_end == "nft":
        _run(router, ["nft", "-f", "-"], _nft_script(diversions, versions))
        return
    for version in versions:
        program = back_end.replace("ip", "ip6", 1) if version == 6 else back_end
        _run(router, [f"{program}-restore"], _iptables_script(diversions, version))


def _iptables_script(diversions: Sequence[Diversion], version: int) -> str:
    rules = [
        f"-A FORWARD -s {NETWORKS[d.source][version]} -d {NETWORKS[d.destination][version]} "
        f"-j NFQUEUE --queue-num {d.queue}{' --queue-bypass' * d.optional}"
        for d in diversions
    ]
    return "\n".join(["*filter", *rules, "COMMIT", ""])


def _nft_script(diversions: Sequence[Diversion], versions: Sequence[int]) -> str:
    rules = [
        f"{ip} saddr {NETWORKS[d.source][version]} {ip} daddr {NETWORKS[d.destination][version]} "
        f"queue num {d.queue}{' bypass' * d.optional}"
        for version, ip in ((4, "ip"), (6, "ip6"))
        if version in versions
        for d in diversions
    ]
    chain = ["type filter hook forward priority 0", *rules]
    return "\n".join(["table inet packeteconomy {", "chain divert {", *chain, "}", "}", ""])


def _run(router: Namespace, command: list[str], script: str) -> None:
    program = programs.find(command[0])
    if program is None:
        raise Failure("not installed")
    # The legacy tools lock one file for the whole machine, though tables are per namespace.
    lock = os.memfd_create("xtables.lock")
    try:
        done = router.call(
            lambda: subprocess.run(
                [program, *command[1:]],
                input=script,
                capture_output=True,
                text=True,
                env=os.environ | {"XTABLES_LOCKFILE": f"/proc/self/fd/{lock}"},
                pass_fds=[lock],
                start_new_session=True,
            )
        )
    finally:
        os.close(lock)
    if done.returncode:
        raise Failure(done.stderr.strip().partition("\n")[0] or f"exit status {done.returncode}")
