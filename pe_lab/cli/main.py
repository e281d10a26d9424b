"""The entry point: the list of commands, and how a failure reaches the user."""

import os
import signal
import sys

import typer

from pe_lab.cli import daemons, experiments, inspection, machine, studies, testbed
from pe_lab.interrupts import STOP_SIGNALS
from pe_router.errors import BadInput, Failure

app = typer.Typer(
    help="PacketEconomy: a router in whose queue packets buy and sell places.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    experiments.run,
    experiments.sim,
    testbed.up,
    testbed.down,
    testbed.status,
    daemons.router,
    daemons.send,
    daemons.recv,
    inspection.dump,
    inspection.conform,
    studies.paper,
    studies.deviate,
    studies.chain,
    machine.bench,
):
    app.command()(command)
app.command("exec", context_settings={"allow_interspersed_args": False})(testbed.execute)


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
