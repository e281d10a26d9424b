"""The list of commands, and `pe --help` and `pe --version`."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Annotated, Any

from typer import Exit, Option, Typer
from typer.core import TyperGroup

from pe_lab.cli.iperf_flags import IperfCommand

# Each command's module in this package, with its function if that has another name.
COMMANDS = {
    **dict.fromkeys(("run", "sim"), "experiments"),
    **dict.fromkeys(("report", "sweep"), "outputs"),
    **dict.fromkeys(("up", "down", "status"), "testbed"),
    **dict.fromkeys(("send", "recv"), "iperf"),
    **dict.fromkeys(("dump", "dissector", "conform", "schema"), "inspection"),
    **dict.fromkeys(("paper", "deviate", "equilibrium", "chain"), "studies"),
    **dict.fromkeys(("bench", "doctor"), "machine"),
    "exec": "testbed:execute",
    "top": "live",
    "set": "live:change",
    "router": "daemons",
    "scenarios": "scenarios",
    "shell": "shell",
}
_GROUPS = {
    "Run a scenario": "scenarios sim run sweep report",
    "Run your own programs": "shell up exec status top set down",
    "Run the daemons by hand": "send recv router",
    "Study the economy": "paper deviate equilibrium chain",
}
_THE_REST = "Inspect and check"
_TAKES_A_COMMAND = {"context_settings": {"allow_interspersed_args": False}}
_OPTIONS: dict[str, dict[str, Any]] = {
    **dict.fromkeys(("shell", "exec"), _TAKES_A_COMMAND),
    **{name: {"cls": IperfCommand} for name in ("send", "recv")},
}


class _GroupedCommands(TyperGroup):
    """Typer groups commands only through Rich, which takes longer to load than all the rest."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        groups = {title: names.split() for title, names in _GROUPS.items()}
        grouped = {name for names in groups.values() for name in names}
        groups[_THE_REST] = [name for name in self.commands if name not in grouped]
        margin = max(map(len, self.commands))
        for title, names in groups.items():
            rows = [(n.ljust(margin), self.commands[n].get_short_help_str(200)) for n in names]
            with formatter.section(title):
                formatter.write_dl(rows)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"PacketEconomy {version('packeteconomy')}")
        raise Exit


def _general_options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """PacketEconomy: a router in whose queue packets buy and sell places."""


def _function(name: str) -> Callable[..., None]:
    module, _, attribute = COMMANDS[name].partition(":")
    function: Callable[..., None] = getattr(
        import_module(f"pe_lab.cli.{module}"), attribute or name
    )
    return function


def app_for(words: Sequence[str]) -> Typer:
    """Typer is slow to read a command's flags, so it gets only those that these words need."""
    app = Typer(
        cls=_GroupedCommands,
        callback=_general_options,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in [word for word in words[:1] if word in COMMANDS] or COMMANDS:
        if list(words) in (["-h"], ["--help"]):
            app.command(name, help=_function(name).__doc__)(lambda: None)
        else:
            app.command(name, **_OPTIONS.get(name, {}))(_function(name))
    return app
