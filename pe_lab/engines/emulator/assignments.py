"""Which jobs a plan needs, on which hosts, and in which order they are stopped."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path

from pe_hosts.flows.spec import FlowSpec
from pe_lab.engines.emulator import command_line
from pe_lab.engines.emulator.capture_job import CaptureJob
from pe_lab.engines.emulator.job import Job
from pe_lab.engines.emulator.jobs import ReceiverJob, RouterJob, SenderJob, TcpSenderJob, TcpSinkJob
from pe_lab.engines.emulator.program_job import ProgramJob
from pe_lab.engines.testbed.dumbbell import NEXT_HOP
from pe_lab.results.senders import slacks
from pe_lab.scenario.flow_tables import CommandFlow
from pe_lab.scenario.plan import Plan
from pe_router.errors import BadInput


class Stage(IntEnum):
    """Stopping from the source down leaves no packet on its way to a daemon that has gone."""

    SENDING = 1
    ROUTING = 2
    RECEIVING = 3


@dataclass(frozen=True)
class Assignment:
    job: Job
    place: str
    stage: Stage
    flow: int | None = None
    """For a command, the flow that it is."""


def assign_jobs(plan: Plan, folder: Path, capture: bool, log: bool) -> list[Assignment]:
    period = plan.period()
    window = period.begin, period.end, period.bins
    names = [flow.name for flow in plan.flows]
    known = all(flow.kind != "command" for flow in plan.flows)
    sizes = {flow.port: flow.size for flow in plan.flows if known}
    assignments = []
    for hop, name in enumerate(plan.layout.router_names()):
        config = replace(plan.routers[hop], next_hop=NEXT_HOP, packet_sizes=sizes)
        job = RouterJob(f"the {name}", window, config, hop, folder if log else None, names)
        assignments.append(Assignment(job, name, Stage.ROUTING))
    for host, specs in _by_host(plan, [spec for spec in plan.flows if spec.logic]).items():
        if host.startswith("left"):
            sender = SenderJob(f"the sender on {host}", window, specs, plan.fiat)
            assignments.append(Assignment(sender, host, Stage.SENDING))
        else:
            receiver = ReceiverJob(f"the receiver on {host}", window, specs)
            assignments.append(Assignment(receiver, host, Stage.RECEIVING))
    for host, specs in _by_host(plan, [spec for spec in plan.flows if spec.kind == "tcp"]).items():
        if host.startswith("left"):
            tcp = TcpSenderJob(f"the TCP sender on {host}", window, specs)
            assignments.append(Assignment(tcp, host, Stage.SENDING))
        else:
            sink = TcpSinkJob(f"the TCP sink on {host}", window, specs)
            assignments.append(Assignment(sink, host, Stage.RECEIVING))
    for flow, spec in zip(plan.scenario.flow, plan.flows, strict=True):
        if isinstance(flow, CommandFlow):
            assignments += _command(plan, flow, spec, folder, window)
    for host in sorted({host for ends in plan.layout.ends for host in ends}) if capture else ():
        tap = CaptureJob(f"the capture on {host}", window, folder / f"{host}.pcap")
        assignments.append(Assignment(tap, host, Stage.RECEIVING))
    return assignments


def _by_host(plan: Plan, specs: list[FlowSpec]) -> dict[str, list[FlowSpec]]:
    hosts, slack = defaultdict(list), slacks(plan)
    for spec in specs:
        for host in plan.layout.ends[spec.session]:
            hosts[host].append(replace(spec, slack=slack.get(spec.session, spec.slack)))
    return hosts


def _command(
    plan: Plan,
    flow: CommandFlow,
    spec: FlowSpec,
    folder: Path,
    window: tuple[int, int, int],
) -> list[Assignment]:
    ends = plan.layout.ends[spec.session]
    stem = f"{spec.session + 1}-{re.sub(r'[^A-Za-z0-9_-]', '_', flow.name)}"

    def job(role: str, words: list[str], suffix: str) -> ProgramJob:
        label = f'the {role} of "{flow.name}"'
        advice = command_line.advice(label, words, plan.scenario.folder)
        try:
            program = command_line.locate(words[0], plan.scenario.folder)
        except BadInput as error:
            raise BadInput(f'flow "{flow.name}": {error}. {advice}'.rstrip(". ")) from None
        words = [program, *(word.replace("{to}", spec.address) for word in words[1:])]
        return ProgramJob(label, window, words, folder / (stem + suffix), advice=advice)

    client = replace(job("command", flow.command, ".out"), start=spec.start, stop=spec.stop)
    assignments = [Assignment(client, ends[0], Stage.SENDING, spec.session)]
    if flow.server:
        server = replace(job("server", flow.server, "-server.out"), needed_until=spec.stop)
        assignments.append(Assignment(server, ends[1], Stage.RECEIVING))
    return assignments
