"""What a daemon does between being told to start and being told to stop."""

import os
from dataclasses import dataclass, field
from typing import Any

from pe_router.base.arena import Arena
from pe_router.meters.period import Period


@dataclass
class DaemonJob:
    """A daemon's work. It is pickled to an agent process, which calls `prepare` and then `run`.

    The runner calls `meters` too, over the same shared memory, to read them.
    """

    label: str
    window: tuple[int, int, int]
    """The measured period's beginning, end and number of bins."""
    streams: dict[str, int] = field(default_factory=dict, kw_only=True)
    """A descriptor for each of its `files` that the runner keeps."""

    def period(self) -> Period:
        return Period(*self.window)

    def meters(self, arena: Arena) -> Any:
        return None

    def files(self) -> list[str]:
        """The names of the files that it writes."""
        return []

    def stream(self, name: str) -> int:
        """The descriptor of one of them. One that the runner does not keep is held in memory."""
        return self.streams[name] if name in self.streams else os.memfd_create(name)

    def prepare(self, arena: Arena) -> None:
        """Get ready for the first packet."""

    def run(self, epoch: int, stop: int) -> dict[str, Any]:
        """Work from `epoch` on the monotonic clock until `stop` is readable, and report."""
        raise NotImplementedError
