"""The router and the hosts' daemons as jobs."""

import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pe_hosts.daemons.receiver import Receiver
from pe_hosts.daemons.sender import Sender
from pe_hosts.daemons.sessions import Sessions
from pe_hosts.daemons.tcp import TcpSender, TcpSink
from pe_hosts.daemons.tcp_connection import TcpMeter
from pe_hosts.flows.send_meter import SendMeter
from pe_hosts.flows.sink import Sink, sink_for
from pe_hosts.flows.spec import FlowSpec, TeamSpec
from pe_hosts.flows.transfer_meter import TransferMeter
from pe_lab.engines.emulator.job import DaemonJob
from pe_lab.results.store.log import LinkLog, log_names
from pe_router.base.arena import Arena
from pe_router.base.heap import NEVER
from pe_router.dataplane.config import RouterConfig
from pe_router.dataplane.control import ControlSocket, serve
from pe_router.dataplane.forwarder_meter import ForwarderMeter
from pe_router.dataplane.router import Router
from pe_router.dataplane.tuning import HOSTS, ROUTERS, be_punctual
from pe_router.queues.options import unread


@dataclass
class RouterJob(DaemonJob):
    config: RouterConfig
    logged: dict[int, tuple[int, tuple[str, list[str]]]]
    """For each logged link: its number in the plan, with its name and its groups' names."""
    control: Path | None = None
    owner: int = 0

    def meters(self, arena: Arena) -> list[ForwarderMeter]:
        return self.config.meters(arena, self.period())

    def files(self) -> list[str]:
        return [name for number, _ in self.logged.values() for name in log_names(number)]

    def prepare(self, arena: Arena) -> None:
        self._router = Router(self.config, self.meters(arena))
        self._control = (
            ControlSocket(self.control, self._router, self.owner) if self.control else None
        )

    def run(self, epoch: int, stop: int) -> dict[str, Any]:
        be_punctual(ROUTERS)
        self._router.epoch = epoch
        with ExitStack() as logs:
            for link, (number, names) in self.logged.items():
                log = logs.enter_context(LinkLog(self.stream, number, *names))
                self._router.meters[link].link.log_to(log)
            serve(self._router, self._control, stop)
        return {"unread": [unread(each.link.queue.options) for each in self.config.forwarders]}


@dataclass
class SenderJob(DaemonJob):
    specs: list[FlowSpec]
    fiat: TeamSpec | None = None

    def meters(self, arena: Arena) -> dict[int, SendMeter]:
        return {spec.session: SendMeter(arena, self.period()) for spec in self.specs}

    def prepare(self, arena: Arena) -> None:
        self._meters = list(self.meters(arena).values())
        self._sender = Sender(self.specs, self._meters, self.fiat)

    def run(self, epoch: int, stop: int) -> dict[str, Any]:
        be_punctual(HOSTS)
        for spec, meter in zip(self.specs, self._meters, strict=True):
            if (now := time.monotonic_ns() - epoch) > spec.start:  # it may have been slow to begin
                meter.hold_ups.done(spec.start, now)
        self._sender.run(epoch, NEVER, stop)
        self._sender.close()
        return {}


@dataclass
class ReceiverJob(DaemonJob):
    specs: list[FlowSpec]

    def meters(self, arena: Arena) -> dict[int, Sink]:
        return {spec.session: sink_for(spec, arena, self.period()) for spec in self.specs}

    def prepare(self, arena: Arena) -> None:
        ends = [(spec.address, spec.port) for spec in self.specs]
        may_nap = all(spec.traits.open_loop for spec in self.specs)
        self._receiver = Receiver(ends, Sessions(self.meters(arena)), may_nap)

    def run(self, epoch: int, stop: int) -> dict[str, Any]:
        be_punctual(HOSTS)
        self._receiver.run(epoch, None, stop)
        self._receiver.drain(epoch)
        return {"overflows": self._receiver.overflows()}


@dataclass
class TcpSenderJob(DaemonJob):
    specs: list[FlowSpec]

    def meters(self, arena: Arena) -> dict[int, TcpMeter]:
        return {spec.session: TcpMeter(arena, self.period(), spec.count) for spec in self.specs}

    def prepare(self, arena: Arena) -> None:
        self._sender = TcpSender(self.specs, list(self.meters(arena).values()), self.period())

    def run(self, epoch: int, stop: int) -> dict[str, Any]:
        be_punctual(HOSTS)
        self._sender.run(epoch, stop)
        return {}


@dataclass
class TcpSinkJob(DaemonJob):
    specs: list[FlowSpec]

    def meters(self, arena: Arena) -> dict[int, TransferMeter]:
        return {
            spec.session: TransferMeter(arena, self.period(), spec.transfers)
            for spec in self.specs
            if spec.transfers
        }

    def prepare(self, arena: Arena) -> None:
        self._sink = TcpSink(self.specs, self.meters(arena))

    def run(self, epoch: int, stop: int) -> dict[str, Any]:
        if any(spec.transfers for spec in self.specs):  # it times their ends
            be_punctual(HOSTS)
        self._sink.run(epoch, stop)
        return {}
