"""The arguments and flags that several commands share."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from pe_lab.scenario.schema import Scenario


def complete_scenario(incomplete: str) -> list[str]:
    """The shipped scenarios to offer. If there are none, the shell completes files' names."""
    shipped = (path.stem for path in Path(__file__).parent.parent.glob("topologies/*.toml"))
    names = [name for name in shipped if name.startswith(incomplete)]
    files = [path.name for path in Path().glob("*.toml") if path.name.startswith(incomplete)]
    return sorted(names + files) if names else []


ScenarioName = Annotated[
    str,
    Argument(
        metavar="SCENARIO",
        help="A TOML file, a shipped scenario's name, or a result.json.",
        autocompletion=complete_scenario,
    ),
]
MaybeScenario = Annotated[
    str | None,
    Argument(
        metavar="[SCENARIO]",
        help="Take the links, rules and classes from this.",
        autocompletion=complete_scenario,
    ),
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, as in router.discipline=fifo."),
]
Out = Annotated[Path | None, Option(metavar="DIR", help="By default, a new folder in results/.")]
Force = Annotated[bool, Option("--force", help="Replace an earlier run in --out.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON, and nothing else.")]


def _let_cores_idle(chosen: bool) -> None:
    if chosen:
        from pe_lab.engines.emulator.awake import SWITCH

        os.environ[SWITCH] = "0"


LetIdle = Annotated[
    bool,
    Option(
        "--no-keep-awake",
        callback=_let_cores_idle,
        help="Let the cores idle, which saves power but may cost precision.",
    ),
]


def scenario_from(name: str | None, settings: list[str] | None, **flags: Any) -> "Scenario":
    """`flags` are further settings, with __ for a dot. Those that are None are left out."""
    from pe_lab.scenario import load
    from pe_lab.scenario.read import overrides

    changes = overrides.parse_settings(settings or [])
    changes |= {key.replace("__", "."): value for key, value in flags.items() if value is not None}
    return load.from_dict({}, changes) if name is None else load.load(name, changes)
