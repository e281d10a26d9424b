"""The list of commands."""

import typer

from pe_lab.cli import (
    daemons,
    experiments,
    inspection,
    live,
    machine,
    outputs,
    shell,
    studies,
    testbed,
)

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
    outputs.report,
    outputs.sweep,
    testbed.up,
    testbed.down,
    testbed.status,
    live.top,
    daemons.router,
    daemons.send,
    daemons.recv,
    inspection.dump,
    inspection.dissector,
    inspection.conform,
    inspection.schema,
    studies.paper,
    studies.deviate,
    studies.equilibrium,
    studies.chain,
    machine.bench,
    machine.doctor,
):
    app.command()(command)
app.command(context_settings={"allow_interspersed_args": False})(shell.shell)
app.command("set")(live.change)
app.command("exec", context_settings={"allow_interspersed_args": False})(testbed.execute)
