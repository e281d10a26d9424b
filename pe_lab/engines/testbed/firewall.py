"""The rules that send forwarded packets to NFQUEUE, through whichever back end works.

They are made only inside a router's own namespace. There is no conntrack there, which would
reassemble fragments, and no bypass on the way to the bottleneck: with no router, packets are
dropped rather than let through unseen.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from pe_lab.engines.testbed import programs
from pe_lab.engines.testbed.netns import Namespace
from pe_lab.scenario.plan import Plan
from pe_lab.scenario.plan.addresses import EVERYTHING
from pe_lab.scenario.plan.chain import LEFT_PORTS, RIGHT_PORTS
from pe_router.errors import BadInput, Failure

BACK_ENDS = ("iptables-nft", "iptables-legacy", "iptables", "nft")


@dataclass(frozen=True)
class Diversion:
    queue: int
    entries: Sequence[str] = ()
    exits: Sequence[str] = ()
    """Interfaces, with + for any ending. With none, any will do."""
    own_packets: bool = False
    """It takes what the router itself sends, such as traceroute's answers, and not what passes."""
    optional: bool = False
    """Let packets pass if nothing serves the queue."""

    def pairs(self) -> list[tuple[str, str]]:
        return list(product(self.entries or [""], self.exits or [""]))


FORWARD = Diversion(0, LEFT_PORTS, RIGHT_PORTS)
REVERSE = Diversion(1, RIGHT_PORTS, LEFT_PORTS)


def diversions(plan: Plan) -> dict[str, list[Diversion]]:
    """For each router, the rules that send each link's packets to its queue. The first decides."""
    rules: dict[str, list[Diversion]] = {}
    for router in plan.network.routers:
        rules[router] = []
        for queue, index in enumerate(plan.links_of(router)):
            link = plan.links[index]
            rules[router].append(Diversion(queue, link.entries, link.exits))
            if link.role == "local":
                rules[router].append(Diversion(queue, exits=link.entries, own_packets=True))
            elif not link.entries:
                rules[router].append(Diversion(queue, exits=link.exits, own_packets=True))
    return rules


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
    rules = []
    for each in diversions:
        for entry, exit in each.pairs():
            words = [f"-A OUTPUT -d {EVERYTHING[version]}" if each.own_packets else "-A FORWARD"]
            words += [f"-i {entry}"] * bool(entry) + [f"-o {exit}"] * bool(exit)
            words += [f"-j NFQUEUE --queue-num {each.queue}", *["--queue-bypass"] * each.optional]
            rules.append(" ".join(words))
    return "\n".join(["*filter", *rules, "COMMIT", ""])


def _nft_script(diversions: Sequence[Diversion], versions: Sequence[int]) -> str:
    chains: dict[str, list[str]] = {"forward": [], "output": []}
    ours = [
        f"{'ip' if version == 4 else 'ip6'} daddr {EVERYTHING[version]}" for version in versions
    ]
    for each in diversions:
        for entry, exit in each.pairs():
            ports = {"iifname": entry, "oifname": exit}
            words = [f'{key} "{port.replace("+", "*")}"' for key, port in ports.items() if port]
            rule = " ".join([*words, f"queue num {each.queue}", *["bypass"] * each.optional])
            if each.own_packets:
                chains["output"] += [f"{destination} {rule}" for destination in ours]
            else:
                chains["forward"].append(rule)
    lines = ["table inet packeteconomy {"]
    for hook, rules in chains.items():
        lines += [f"chain divert_{hook} {{", f"type filter hook {hook} priority 0", *rules, "}"]
    return "\n".join([*lines, "}", ""])


def _run(router: Namespace, command: list[str], script: str) -> None:
    program = programs.find(command[0])
    if program is None:
        raise Failure("not installed")
    # The legacy tools lock one file for the whole machine, though tables are per namespace.
    lock = os.memfd_create("xtables.lock")
    try:
        done = router.run(
            [program, *command[1:]],
            input=script,
            env=os.environ | {"XTABLES_LOCKFILE": f"/proc/self/fd/{lock}"},
            pass_fds=[lock],
            start_new_session=True,
        )
    finally:
        os.close(lock)
    if done.returncode:
        raise Failure(done.stderr.strip().partition("\n")[0] or f"exit status {done.returncode}")
