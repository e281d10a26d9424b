"""Testbeds for stock iperf3. Each is built and run as `pe up` does it, but has no name."""

import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from pe_lab.engines.emulator.assignments import Assignment, Stage, router_job
from pe_lab.engines.emulator.daemon import Daemon
from pe_lab.engines.emulator.program_job import ProgramJob
from pe_lab.engines.testbed import buffers, firewall, programs
from pe_lab.engines.testbed.namespaces import Testbed
from pe_lab.results.checks.noise.warning import about_links
from pe_lab.scenario.plan import Plan
from pe_lab.tools.bench.baselines import BARE_LOOP, add_tbf, running
from pe_router.errors import Failure
from pe_router.meters.link_meter import LinkMeter

PORTS = 5201, 5202
Forwarder = Literal["router", "bare loop", "tbf"]


class Iperf3Report(NamedTuple):
    goodput: float
    """Bits a second."""
    round_trip: float
    """The mean, in seconds."""
    retransmissions: int


@dataclass
class Bed:
    plan: Plan
    testbed: Testbed
    router: Daemon | None

    def iperf3(self, *flags: str, flows: int = 1, version: int = 4) -> list[Iperf3Report]:
        """Run CUBIC flows from left1 to right1, each to a port of its own."""
        address = self.plan.network.hosts["right1"].subnet.address(version)
        words = [programs.require("iperf3"), "-c", address, "-C", "cubic", "-J", *flags, "-p"]
        clients = self.testbed.namespaces["left1"].call(
            lambda: [
                subprocess.Popen([*words, str(port)], stdout=subprocess.PIPE)
                for port in PORTS[:flows]
            ]
        )
        try:
            return [_report(client) for client in clients]
        finally:
            for client in clients:
                client.kill()
                client.wait()

    def link(self) -> LinkMeter:
        assert self.router is not None
        meter: LinkMeter = self.router.meters[0].link
        return meter

    def noise(self) -> list[str]:
        """The warning, if any, of how the machine has held the router up so far."""
        assert self.router is not None
        settings, reading = self.plan.links[0].settings, self.router.meters[0].read()
        busy = round(8e9 * reading["served_bytes"] / settings.rate + reading["stalled"])
        return about_links({"the link": (settings, reading)}, max(busy, 1))

    def received(self) -> int:
        """What right1's interface has taken in. It counts an aggregate as one."""
        table = self.testbed.namespaces["right1"].call(Path("/proc/thread-self/net/dev").read_text)
        return int(table.partition("eth0:")[2].split()[1])

    def ask_for_ecn(self) -> None:
        switch = Path("/proc/sys/net/ipv4/tcp_ecn")
        self.testbed.namespaces["left1"].call(lambda: switch.write_text("1"))


def _report(client: subprocess.Popen[bytes]) -> Iperf3Report:
    try:
        report = json.loads(client.communicate(timeout=120)[0])
    except (subprocess.TimeoutExpired, ValueError) as error:
        raise Failure("iperf3 gave no report") from error
    if "error" in report:
        raise Failure(f"iperf3 failed: {report['error']}")
    sender = report["end"]["streams"][0]["sender"]
    goodput = report["end"]["sum_received"]["bits_per_second"]
    return Iperf3Report(goodput, sender["mean_rtt"] / 1e6, sender["retransmits"])


def _servers() -> list[Assignment]:
    words = [programs.require("iperf3"), "-s", "-p"]
    jobs = [ProgramJob("iperf3", (0, 1, 1), [*words, str(port)], f"{port}.out") for port in PORTS]
    return [Assignment(job, "right1", Stage.RECEIVING) for job in jobs]


@contextmanager
def bed(plan: Plan, forwarder: Forwarder = "router") -> Iterator[Bed]:
    rules = {} if forwarder == "tbf" else firewall.diversions(plan)
    with Testbed(plan, rules, tcp_buffer=buffers.for_standing(plan)) as testbed:
        jobs = _servers()
        if forwarder == "tbf":
            link = plan.links[0].settings
            # Its best form: a bucket of a millisecond, and never so small that it cuts aggregates.
            add_tbf(testbed, link.rate, max(link.rate / 8000, 1 << 17), link.queue.capacity)
        elif forwarder == "bare loop":
            jobs.append(BARE_LOOP)
        else:
            jobs.append(Assignment(router_job(plan, "router"), "router", Stage.ROUTING))
        with running(testbed, jobs) as daemons:
            yield Bed(plan, testbed, daemons[-1][1] if forwarder == "router" else None)
