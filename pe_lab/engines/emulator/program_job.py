"""Other people's programs as jobs: a scenario's commands and their servers."""

import json
import os
import select
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pe_lab.engines.emulator import supervisor
from pe_lab.engines.emulator.job import DaemonJob
from pe_lab.engines.testbed import listeners, names, programs
from pe_router.base.arena import Arena
from pe_router.errors import Failure

_LISTENS_WITHIN = 10
_LATE_START = 0.25
_TAIL = 1 << 16


@dataclass
class ProgramJob(DaemonJob):
    """Runs a program, with no shell, and keeps what it prints.

    It runs under a supervisor in a PID namespace of its own, so that whatever it starts ends with
    it, and it ends with this agent.
    """

    words: list[str]
    output: str
    start: int | None = None
    """None for a server, which must be listening before the run begins."""
    stop: int | None = None
    needed_until: int | None = None
    """A server may fail after this time, when its client's connections are reset."""
    advice: str = ""
    """A warning about its words, for the result."""
    hosts_file: str = ""

    def files(self) -> list[str]:
        return [self.output, self.output.removesuffix(".out") + ".err"]

    def _start_supervisor(self) -> None:
        out, self._errors = map(self.stream, self.files())
        unshare = [programs.require("unshare"), "--pid", "--mount", "--kill-child"]
        python = [sys.executable, "-I", "-S", supervisor.__file__]
        words = [programs.require(self.words[0]), *self.words[1:]]
        self._channel, far_end = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with far_end:
            self._process = subprocess.Popen(
                [*unshare, *python, *words],
                stdin=far_end.fileno(),
                stdout=out,
                stderr=self._errors,
                process_group=0,
            )
        self._not_mounted = self._hear()["not_mounted"]

    def _hear(self) -> dict[str, Any]:
        if not (message := self._channel.recv(4096)):
            raise Failure(f"its supervisor ended. {self._last_words()}")
        return dict(json.loads(message))

    def _schedule(self, start: int, stop: int | None) -> None:
        self._channel.send(json.dumps([start, stop]).encode())

    def _last_words(self) -> str:
        start = max(self._error_bytes() - _TAIL, 0)
        tail = os.pread(self._errors, _TAIL, start).decode(errors="replace")
        return "".join(tail.strip().splitlines()[-1:])[:200]

    def _error_bytes(self) -> int:
        return os.fstat(self._errors).st_size

    def prepare(self, arena: Arena) -> None:
        before = len(listeners.addresses())
        self._names_fault = ""
        try:
            names.install(self.hosts_file)
        except OSError as error:
            self._names_fault = str(error.strerror)
        self._start_supervisor()
        if self.start is not None:
            return
        self._schedule(0, None)
        end = time.monotonic() + _LISTENS_WITHIN
        while len(listeners.addresses()) <= before:
            if self._process.poll() is not None:
                fault = f"it must stay in the foreground, but ended. {self._last_words()}"
                raise Failure(f"{fault} {self.advice}".strip())
            if time.monotonic() > end:
                fault = f"it opened no socket within {_LISTENS_WITHIN} s."
                raise Failure(f"{fault} {self.advice}".strip())
            time.sleep(0.01)

    def run(self, epoch: int, stop: int) -> dict[str, Any]:
        if self.start is not None:
            self._schedule(epoch + self.start, None if self.stop is None else epoch + self.stop)
        select.select([stop], [], [])
        self._channel.shutdown(socket.SHUT_WR)
        outcome = self._hear()
        self._process.wait()
        report = {"exit_status": outcome["status"], "output": self.output}
        for key in ("start", "end"):
            report[f"{key}_s"] = None if outcome[key] is None else (outcome[key] - epoch) / 1e9
        complaints = [self.advice, *self._faults(report, outcome["fault"])]
        report["complaint"] = " ".join(text[0].upper() + text[1:] for text in complaints if text)
        if not outcome["status"] and not self._error_bytes():
            report["unused"] = self.files()[1]
        return report

    def _faults(self, report: dict[str, Any], fault: str) -> Iterator[str]:
        ended = report["end_s"] or 0
        excused = self.needed_until is not None and ended >= self.needed_until / 1e9
        if (status := report["exit_status"]) and not excused:
            yield f"{self.label} ended with status {status}. {self._last_words()}"
        if self._names_fault:
            yield (
                f"{self.label} could not be given the hosts' names ({self._names_fault}): "
                "use sudo, and in Docker --privileged."
            )
        if self._not_mounted:
            yield (
                f"{self.label} saw the machine's {' and '.join(self._not_mounted)}, as its own "
                "could not be mounted: use sudo, and in Docker --privileged."
            )
        if self.start is None or report["start_s"] is None:
            return
        if (late := report["start_s"] - self.start / 1e9) > _LATE_START:
            yield f"{self.label} started {late:.2f} s late: run it on a less busy machine."
        if fault:
            yield (
                f"{self.label} was killed, and what its sockets held may have been sent after its "
                f"stop, as they could not be reached ({fault}): that needs ptrace and Linux 5.6."
            )
