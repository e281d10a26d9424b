"""What a daemon does between being told to start and being told to stop."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pe_router.base.arena import Arena
from pe_router.meters.period import Period


@dataclass
class DaemonJob:
    """It is pickled to an agent process, which calls `prepare` and then `run`.

    The runner calls `meters` too, over the same shared memory, to read them.
    """

    label: str
    window: tuple[int, int, int]
    """The measured period's beginning, end and number of bins."""

    def period(self) -> Period:
        return Period(*self.window)

    def meters(self, arena: Arena) -> Any:
        return None

    def files(self) -> list[Path]:
        """What it writes, with `disk.open_stream`. The runner makes these files."""
        return []

    def prepare(self, arena: Arena) -> None:
        """Get ready for the first packet."""

    def run(self, epoch: int, stop: int) -> dict[str, Any]:
        """Work from `epoch` on the monotonic clock until `stop` is readable, and report."""
        raise NotImplementedError
