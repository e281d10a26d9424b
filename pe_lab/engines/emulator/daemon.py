"""The runner's hold on one agent process."""

import contextlib
import json
import os
import pickle
import select
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import IO, Any

from pe_lab.engines.emulator.job import DaemonJob
from pe_lab.engines.testbed.netns import Namespace
from pe_lab.engines.testbed.processes import children
from pe_router.base.arena import Arena, shared_memory
from pe_router.errors import Failure

_READY_WITHIN = 60
_GONE_WITHIN = 6
_AGENT = "pe_lab.engines.emulator.agent"


def agents() -> list[int]:
    """The ids of our child processes that run jobs."""
    return [
        pid for pid in children() if _AGENT.encode() in Path(f"/proc/{pid}/cmdline").read_bytes()
    ]


class Daemon:
    def __init__(self, job: DaemonJob, namespace: Namespace, log: IO[bytes] | None = None) -> None:
        self.job = job
        self.report: dict[str, Any] | None = None
        """What the job returned, once it has stopped in good order."""
        self._heard = b""
        memory = shared_memory()
        try:
            self.meters = job.meters(Arena(memory))
            # A session of its own keeps Ctrl-C for the runner, which then stops all in order.
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", _AGENT],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                pass_fds=[namespace.fd, memory, *job.streams.values()],
                start_new_session=True,
            )
        finally:
            os.close(memory)
        assert self.process.stdin and self.process.stdout
        self._orders, self._answers = self.process.stdin, self.process.stdout
        self._first_message = job, namespace.fd, memory

    def fileno(self) -> int:
        """Readable when the agent has something to say, or has died."""
        return self._answers.fileno()

    def _tell(self, message: object) -> None:
        data = memoryview(pickle.dumps(message))
        with contextlib.suppress(BrokenPipeError):
            while data:
                data = data[os.write(self._orders.fileno(), data) :]

    def listen(self, seconds: float = _READY_WITHIN) -> dict[str, Any]:
        """The agent's next answer. Its failure, death or silence is raised."""
        end = time.monotonic() + seconds
        poll = select.poll()
        poll.register(self, select.POLLIN)
        while b"\n" not in self._heard:
            if not poll.poll(1000 * max(end - time.monotonic(), 0)):
                raise Failure(f"{self.job.label} does not answer")
            if not (data := os.read(self.fileno(), 65536)):
                status = self.process.wait()
                how = (
                    f"by {signal.Signals(-status).name}" if status < 0 else f"with status {status}"
                )
                raise Failure(f"{self.job.label} was ended {how}")
            self._heard += data
        line, _, self._heard = self._heard.partition(b"\n")
        answer: dict[str, Any] = json.loads(line)
        if "error" in answer:
            raise Failure(f"{self.job.label} failed: {answer['error']}")
        return answer

    def has_spoken(self) -> bool:
        return bool(self._heard)

    def prepare(self) -> None:
        """Hand over the job. `listen` then waits until it is ready."""
        self._tell(self._first_message)

    def start(self, epoch: int, standing: bool = False) -> None:
        """`listen` then waits until it has started."""
        self._tell((epoch, standing))

    def dismiss(self) -> None:
        self._orders.close()

    def stop(self) -> str:
        """End it, by force if need be. Returns what went wrong, if anything did."""
        if self._answers.closed:
            return ""
        self.dismiss()
        try:
            while self.report is None:
                self.report = self.listen(_GONE_WITHIN).get("report")
        except Failure as error:
            return str(error)
        finally:
            self.process.kill()
            self.process.wait()
            self._answers.close()
        return ""
