"""The process that runs one job inside a namespace.

It reads the pickled job from standard input and answers with a line of JSON. Then it reads the
run's epoch, works until standard input closes, and answers again. So it ends when its runner
does, even one that was killed. A standing router's agent works until SIGTERM instead.
"""

import contextlib
import json
import os
import pickle
import signal
import sys
import time
import traceback
from typing import Any

from pe_lab.engines.emulator.job import DaemonJob
from pe_lab.engines.testbed.netns import enter
from pe_lab.engines.testbed.processes import memory_mb
from pe_router.base.arena import Arena
from pe_router.dataplane.signals import stop_on
from pe_router.errors import Failure


def main() -> int:
    answers = os.dup(1)
    os.dup2(2, 1)  # what a plug-in prints must not be taken for an answer

    def answer(message: dict[str, Any]) -> None:
        with contextlib.suppress(BrokenPipeError):
            os.write(answers, json.dumps(message).encode() + b"\n")

    try:
        job: DaemonJob
        job, namespace, memory = pickle.load(sys.stdin.buffer)
        enter(namespace)
        os.close(namespace)
        job.prepare(Arena(memory))
        answer({"ready": True})
        epoch, standing = pickle.load(sys.stdin.buffer)
        stop = stop_on(signal.SIGTERM) if standing else 0
        answer({"started": True})
        time.sleep(max(epoch - time.monotonic_ns(), 0) / 1e9)
        started = time.process_time()
        report = job.run(epoch, stop)
        used = {
            "cpu_s": time.process_time() - started,
            "peak_memory_mb": memory_mb("self", "VmHWM"),
        }
        answer({"report": report | {"used": used}})
    except (EOFError, pickle.UnpicklingError):  # the runner went away during set-up
        return 1
    except Exception as error:
        known = isinstance(error, Failure | OSError)
        answer({"error": str(error) if known else traceback.format_exc()})
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
