"""The entry point, and how a failure reaches the user."""

import gc
import math
import os
import signal
import sys
import time

from pe_lab.engines.interrupts import STOP_SIGNALS
from pe_router.errors import BadInput, Failure


class CommandEnded(Exception):
    """Exit with the status of the user's own command, even one that looks like our Ctrl-C."""

    def __init__(self, status: int) -> None:
        self.status = status


def main() -> None:
    interrupted = -math.inf

    def interrupt(*_: object) -> None:
        """A second Ctrl-C on the heels of the first must not cut its clean-up short."""
        nonlocal interrupted
        if time.monotonic() - interrupted > 2:
            interrupted = time.monotonic()
            raise KeyboardInterrupt

    gc.set_threshold(50_000)  # loading libraries makes many objects, and hardly any garbage
    if "SUDO_UID" in os.environ:  # leave nothing of root's in the user's checkout
        sys.dont_write_bytecode = True
        os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
    for number in STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, interrupt)
    try:
        from pe_lab.cli.app import app_for

        app_for(sys.argv[1:])(prog_name="pe")
    except CommandEnded as ended:
        sys.exit(ended.status)
    except BaseException as error:
        # Libraries turn Ctrl-C into errors of their own. Typer's is exit status 130.
        code = error.code if isinstance(error, SystemExit) else None
        if code == 130 or (interrupted > -math.inf and code != 0):
            sys.exit("pe: interrupted")
        if not isinstance(error, Failure | OSError):
            raise
        print(f"pe: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, BadInput) else 1)
