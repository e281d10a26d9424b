"""Which jobs a plan needs, on which hosts, and in which order they are stopped."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from pe_hosts.daemons.transmitter import SHORTEST_SLEEP
from pe_hosts.flows.spec import FlowSpec
from pe_lab.engines.emulator import command_line
from pe_lab.engines.emulator.capture_job import CaptureJob
from pe_lab.engines.emulator.job import DaemonJob
from pe_lab.engines.emulator.jobs import ReceiverJob, SenderJob, TcpSenderJob, TcpSinkJob
from pe_lab.engines.emulator.program_job import ProgramJob
from pe_lab.engines.emulator.router_job import RouterJob
from pe_lab.engines.testbed.names import hosts_file
from pe_lab.engines.testbed.routes import NEXT_HOP
from pe_lab.results.checks.noise.effects import slacks
from pe_lab.scenario.plan import Plan
from pe_router.base.heap import NEVER
from pe_router.errors import BadInput


class Stage(IntEnum):
    """Stopping from the source down leaves no packet on its way to a daemon that has gone."""

    SENDING = 1
    ROUTING = 2
    RECEIVING = 3


@dataclass(frozen=True)
class Assignment:
    job: DaemonJob
    place: str
    stage: Stage
    flow: int | None = None
    """For a command, the flow that it is."""


def assign_jobs(plan: Plan, capture: bool = False, log: bool = False) -> list[Assignment]:
    period = plan.period()
    window = period.begin, period.end, period.bins
    assignments = [
        Assignment(router_job(plan, name, window, log), name, Stage.ROUTING)
        for name in plan.network.routers
    ]
    slack = slacks(plan)
    udp = [
        replace(spec, slack=slack.get(spec.session, spec.slack), finest_timer=SHORTEST_SLEEP)
        for spec in plan.flows
        if spec.logic
    ]
    tcp = [spec for spec in plan.flows if spec.traits.kernel_tcp]
    for host, specs in _by_host(plan, udp, 0).items():
        sender = SenderJob(f"the sender on {host}", window, specs, plan.fiat)
        assignments.append(Assignment(sender, host, Stage.SENDING))
    for host, specs in _by_host(plan, udp, 1).items():
        receiver = ReceiverJob(f"the receiver on {host}", window, specs)
        assignments.append(Assignment(receiver, host, Stage.RECEIVING))
    for host, specs in _by_host(plan, tcp, 0).items():
        tcp_sender = TcpSenderJob(f"the TCP sender on {host}", window, specs)
        assignments.append(Assignment(tcp_sender, host, Stage.SENDING))
    for host, specs in _by_host(plan, tcp, 1).items():
        sink = TcpSinkJob(f"the TCP sink on {host}", window, specs)
        assignments.append(Assignment(sink, host, Stage.RECEIVING))
    for spec in plan.flows:
        if spec.traits.program:
            assignments += _command(plan, spec, window)
    for host in sorted({host for ends in plan.ends for host in ends}) if capture else ():
        tap = CaptureJob(f"the capture on {host}", window, f"{host}.pcap")
        assignments.append(Assignment(tap, host, Stage.RECEIVING))
    return assignments


def router_job(
    plan: Plan, name: str, window: tuple[int, int, int] = (0, NEVER, 1), log: bool = False
) -> RouterJob:
    """By default, it measures for as long as it runs."""
    label = f"the {name}" if name.startswith("router") else f"the router {name}"
    numbers, logged = plan.links_of(name), plan.logged_links() if log else {}
    config = replace(plan.router(name), next_hop=NEXT_HOP)
    logs = {own: (n, logged[n]) for own, n in enumerate(numbers) if n in logged}
    return RouterJob(label, window, config, logs)


def _by_host(plan: Plan, specs: list[FlowSpec], end: int) -> dict[str, list[FlowSpec]]:
    """Group the flows by their sender, which is end 0, or by their receiver."""
    hosts = defaultdict(list)
    for spec in specs:
        hosts[plan.ends[spec.session][end]].append(spec)
    return hosts


def _command(plan: Plan, spec: FlowSpec, window: tuple[int, int, int]) -> list[Assignment]:
    ends = plan.ends[spec.session]
    stem = f"{spec.session + 1}-{re.sub(r'[^A-Za-z0-9_-]', '_', spec.name)}"

    def job(role: str, words: Sequence[str], suffix: str) -> ProgramJob:
        label = f'the {role} of "{spec.name}"'
        advice = command_line.advice(label, words, spec.folder)
        try:
            program = command_line.locate(words[0], spec.folder)
        except BadInput as error:
            raise BadInput(f'flow "{spec.name}": {error}. {advice}'.rstrip(". ")) from None
        line = [program, *(word.replace("{to}", spec.address) for word in words[1:])]
        output, hosts = stem + suffix, hosts_file(plan.network)
        return ProgramJob(label, window, line, output, advice=advice, hosts_file=hosts)

    client = replace(job("command", spec.command, ".out"), start=spec.start, stop=spec.stop)
    assignments = [Assignment(client, ends[0], Stage.SENDING, spec.session)]
    if spec.server:
        server = replace(job("server", spec.server, "-server.out"), needed_until=spec.stop)
        assignments.append(Assignment(server, ends[1], Stage.RECEIVING))
    return assignments
