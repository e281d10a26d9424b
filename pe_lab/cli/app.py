"""The list of commands."""

import typer

from pe_lab.cli import (
    daemons,
    experiments,
    inspection,
    iperf,
    live,
    machine,
    outputs,
    scenarios,
    shell,
    studies,
    testbed,
)
from pe_lab.cli.help import GroupedCommands, general_options
from pe_lab.cli.iperf_flags import IperfCommand

app = typer.Typer(
    cls=GroupedCommands,
    callback=general_options,
    no_args_is_help=True,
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
    scenarios.scenarios,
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
app.command(cls=IperfCommand)(iperf.send)
app.command(cls=IperfCommand)(iperf.recv)
app.command("set")(live.change)
app.command("exec", context_settings={"allow_interspersed_args": False})(testbed.execute)
