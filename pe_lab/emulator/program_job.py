"""Other people's programs as jobs: a scenario's commands and their servers."""

import contextlib
import ctypes
import os
import select
import signal
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pe_lab.emulator.job import Job
from pe_lab.testbed import programs
from pe_router.base.arena import Arena
from pe_router.errors import Failure

_PR_SET_PDEATHSIG = 1
_GRACE = 2
_LISTENS_WITHIN = 10


def _sockets() -> int:
    """How many sockets could take a first packet, in this namespace."""
    tables = (Path("/proc/self/net", name) for name in ("tcp", "tcp6", "udp", "udp6"))
    return sum(len(table.read_text().splitlines()) for table in tables if table.exists())


@dataclass
class ProgramJob(Job):
    """Runs a program, with no shell, and keeps what it prints.

    It gets a PID namespace of its own, so that whatever it starts dies with it, and it dies with
    this agent.
    """

    words: list[str]
    output: Path
    start: int | None = None
    """None for a server, which must be listening before the run begins."""
    stop: int | None = None

    def files(self) -> list[Path]:
        return [self.output, self.output.with_suffix(".err")]

    def _spawn(self) -> None:
        _, self._errors = self.files()
        program = programs.require(self.words[0])
        prctl = ctypes.CDLL(None).prctl
        with self.output.open("wb") as out, self._errors.open("wb") as errors:
            self._process = subprocess.Popen(
                [programs.require("unshare"), "--pid", "--kill-child", program, *self.words[1:]],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=errors,
                process_group=0,
                preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL),
            )

    def _last_words(self) -> str:
        return self._errors.read_text(errors="replace").strip().rpartition("\n")[2][:200]

    def prepare(self, arena: Arena) -> None:
        if self.start is not None:
            return
        before, end = _sockets(), time.monotonic() + _LISTENS_WITHIN
        self._spawn()
        while _sockets() <= before:
            if self._process.poll() is not None:
                raise Failure(f"it must stay in the foreground, but ended. {self._last_words()}")
            if time.monotonic() > end:
                raise Failure(f"it opened no socket within {_LISTENS_WITHIN} s")
            time.sleep(0.01)

    def run(self, epoch: int, stop: int) -> dict[str, Any]:
        def stopped_by(when: int | None) -> bool:
            wait = None if when is None else max(epoch + when - time.monotonic_ns(), 0) / 1e9
            return bool(select.select([stop], [], [], wait)[0])

        if self.start is not None:
            if stopped_by(self.start):
                return {"exit_status": None}
            self._spawn()
        stopped_by(self.stop)
        status = self._process.poll()  # None: it ran until we stopped it
        if status is None:
            os.killpg(self._process.pid, signal.SIGINT)
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_GRACE)
            self._process.kill()
            self._process.wait()
        stopped_by(None)
        report = {"exit_status": status, "output": self.output.name}
        if status:
            report["complaint"] = f"{self.label} ended with status {status}. {self._last_words()}"
        elif not self._errors.stat().st_size:
            self._errors.unlink()
        return report
