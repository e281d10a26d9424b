"""What the router is measured against: a bare netfilterqueue loop, and the kernel's tbf."""

import json
import select
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any

from pe_lab.engines.emulator.assignments import Assignment, Stage, assign_jobs
from pe_lab.engines.emulator.daemon import Daemon
from pe_lab.engines.emulator.job import DaemonJob
from pe_lab.engines.emulator.jobs import ReceiverJob
from pe_lab.engines.emulator.placement import Placement
from pe_lab.engines.emulator.program_job import ProgramJob
from pe_lab.engines.emulator.router_job import RouterJob
from pe_lab.engines.testbed import programs
from pe_lab.engines.testbed.namespaces import Testbed
from pe_lab.engines.testbed.processes import Loads
from pe_lab.scenario.plan import Plan, make_plan
from pe_lab.scenario.schema import Scenario
from pe_router.base.arena import Arena
from pe_router.dataplane.tuning import ROUTERS, be_punctual, deepen, stamp_arrivals, stamp_of
from pe_router.errors import Failure


@dataclass
class BareLoopJob(DaemonJob):
    """A netfilterqueue callback that only accepts: no queue, no pacing and no option."""

    def prepare(self, arena: Arena) -> None:
        import netfilterqueue

        self._queue = netfilterqueue.NetfilterQueue()
        self._queue.bind(0, lambda packet: packet.accept())

    def run(self, epoch: int, stop: int) -> dict[str, Any]:
        be_punctual(ROUTERS)
        while stop not in select.select([stop, self._queue.get_fd()], [], [])[0]:
            self._queue.run(block=False)
        return {}


@contextmanager
def running(
    testbed: Testbed, assignments: list[Assignment]
) -> Iterator[list[tuple[Assignment, Daemon]]]:
    with ExitStack() as stack:
        daemons = []
        assignments = sorted(assignments, key=lambda assigned: -assigned.stage)
        for assigned in assignments:
            daemons.append(Daemon(assigned.job, testbed.namespaces[assigned.place]))
            stack.callback(daemons[-1].stop)
            daemons[-1].prepare()
            daemons[-1].listen()
        epoch = time.monotonic_ns() + 10_000_000
        for daemon in daemons:
            daemon.start(epoch)
        yield list(zip(assignments, daemons, strict=True))


def _assignments(plan: Plan, without: tuple[type[DaemonJob], ...]) -> list[Assignment]:
    return [assigned for assigned in assign_jobs(plan) if not isinstance(assigned.job, without)]


BARE_LOOP = Assignment(BareLoopJob("the bare loop", (0, 1, 1)), "router", Stage.ROUTING)


def bare_loop_with_iperf3(scenario: Scenario, seconds: int) -> float:
    """The IP bits a second that one CUBIC flow gets through it."""
    plan, iperf3 = make_plan(scenario), programs.require("iperf3")
    words = [iperf3, "-c", "198.19.1.2", "-C", "cubic", "-t", str(seconds), "-J"]
    with Testbed(plan) as testbed:
        server = ProgramJob("iperf3", (0, 1, 1), [iperf3, "-s"], "server.out")
        with running(testbed, [BARE_LOOP, Assignment(server, "right1", Stage.RECEIVING)]):
            done = testbed.namespaces["left1"].run(words, timeout=seconds + 20)
    if done.returncode:
        raise Failure(f"iperf3 failed through the bare loop: {done.stdout[-200:]}")
    return float(json.loads(done.stdout)["end"]["sum_received"]["bits_per_second"] * 1500 / 1448)


def bare_loop_with_our_senders(scenario: Scenario) -> float:
    plan = make_plan(scenario)
    with (
        Testbed(plan) as testbed,
        running(testbed, [BARE_LOOP, *_assignments(plan, (RouterJob,))]) as daemons,
    ):
        placement = Placement.of(daemons)  # it gets the same help as our router
        loads = Loads(daemon.process.pid for _, daemon in daemons)
        for _ in range(plan.duration // 10**8 + 2):
            time.sleep(0.1)
            placement.review(loads.measure())
    arrived: int = sum(sink.read()["bytes"] for sink in daemons[0][1].meters.values())
    return 8e9 * arrived / (plan.duration - plan.warmup)


def add_tbf(testbed: Testbed, rate: float, burst: float, packets: int) -> None:
    """Shape the way to right1. tbf counts the Ethernet header, so its rate is raised to match."""
    words = [programs.require("tc"), "qdisc", "add", "dev", "right1", "root", "tbf"]
    words += ["rate", f"{rate * 1514 / 1500:.0f}bit", "burst", f"{burst:.0f}"]
    words += ["limit", str(1514 * packets)]
    done = testbed.namespaces["router"].run(words)
    if done.returncode:
        raise Failure(f"cannot set up tbf: {done.stderr.strip()}")


def arrival_times(scenario: Scenario, tbf: bool) -> list[int]:
    """When the kernel of right1 saw each packet in the measured period, by our link or by tbf."""
    plan = make_plan(scenario)
    plan = replace(plan, flows=[replace(flow, port=plan.flows[0].port) for flow in plan.flows])

    def listen() -> socket.socket:
        sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        stamp_arrivals(sock)
        deepen(sock, socket.SO_RCVBUF, 64 << 20)
        sock.bind(("", plan.flows[0].port))
        return sock

    with Testbed(plan, diversions={} if tbf else None) as testbed:
        if tbf:
            add_tbf(testbed, plan.links[0].settings.rate, burst=3100, packets=100)
        left_out = (ReceiverJob, RouterJob) if tbf else (ReceiverJob,)
        with testbed.namespaces["right1"].call(listen) as sock:
            with running(testbed, _assignments(plan, left_out)):
                time.sleep(plan.duration / 1e9)
            times = []
            while select.select([sock], [], [], 0)[0]:
                times.append(stamp_of(sock.recvmsg(1, 64)[1]))
    return [moment for moment in times if moment >= times[0] + plan.warmup]
