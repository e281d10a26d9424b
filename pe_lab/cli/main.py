"""The entry point, and how a failure reaches the user."""

import os
import signal
import sys

from pe_lab.interrupts import STOP_SIGNALS
from pe_router.errors import BadInput, Failure


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt


def main() -> None:
    if "SUDO_UID" in os.environ:  # leave nothing of root's in the user's checkout
        sys.dont_write_bytecode = True
        os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
    for number in STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, _interrupt)
    try:
        from pe_lab.cli.app import app

        app(prog_name="pe")
    except SystemExit as ending:
        if ending.code != 130:  # Typer's word for Ctrl-C
            raise
        sys.exit("pe: interrupted")
    except KeyboardInterrupt:
        sys.exit("pe: interrupted")
    except (Failure, OSError) as error:
        print(f"pe: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, BadInput) else 1)
