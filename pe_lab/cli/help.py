"""`pe --help` and `pe --version`."""

from typing import Annotated, Any

from typer import Exit, Option
from typer.core import TyperGroup

_GROUPS = {
    "Run a scenario": "scenarios sim run sweep report",
    "Run your own programs": "shell up exec status top set down",
    "Run the daemons by hand": "send recv router",
    "Study the economy": "paper deviate equilibrium chain",
}
_THE_REST = "Inspect and check"


class GroupedCommands(TyperGroup):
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


def general_options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """PacketEconomy: a router in whose queue packets buy and sell places."""
