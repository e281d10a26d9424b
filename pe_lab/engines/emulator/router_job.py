"""The router as a job. It is apart from the hosts' jobs, so an agent loads only its own."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pe_lab.engines.emulator.job import DaemonJob
from pe_lab.results.store.log import LinkLog, log_names
from pe_router.base.arena import Arena
from pe_router.dataplane.config import RouterConfig
from pe_router.dataplane.control import ControlSocket, serve
from pe_router.dataplane.forwarder_meter import ForwarderMeter
from pe_router.dataplane.router import Router
from pe_router.dataplane.tuning import ROUTERS, be_punctual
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
