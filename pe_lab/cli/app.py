"""The list of commands."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

import typer

from pe_lab.cli.help import GroupedCommands, general_options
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
_TAKES_A_COMMAND = {"context_settings": {"allow_interspersed_args": False}}
_OPTIONS: dict[str, dict[str, Any]] = {
    **dict.fromkeys(("shell", "exec"), _TAKES_A_COMMAND),
    **{name: {"cls": IperfCommand} for name in ("send", "recv")},
}


def _function(name: str) -> Callable[..., None]:
    module, _, attribute = COMMANDS[name].partition(":")
    function: Callable[..., None] = getattr(
        import_module(f"pe_lab.cli.{module}"), attribute or name
    )
    return function


def app_for(words: Sequence[str]) -> typer.Typer:
    """Typer is slow to read a command's flags, so it gets only those that these words need."""
    app = typer.Typer(
        cls=GroupedCommands,
        callback=general_options,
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
