"""The lab: scenarios, the testbed, both engines, theory, results, reports and the CLI.

The names here are the Python API. Each is imported on first use, so that `pe` starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import pe_router  # noqa: F401 (it checks the build)

if TYPE_CHECKING:
    from pe_lab import conformance, theory
    from pe_lab.engines.api import emulate, simulate
    from pe_lab.results.figures.series import arrays
    from pe_lab.results.store.result_file import read_result
    from pe_lab.scenario.load import from_dict, load, vary
    from pe_lab.studies.api import report, sweep
    from pe_router.errors import BadInput, Failure

__all__ = [
    "BadInput",
    "Failure",
    "arrays",
    "conformance",
    "emulate",
    "from_dict",
    "load",
    "read_result",
    "report",
    "simulate",
    "sweep",
    "theory",
    "vary",
]
_HOMES = {
    "pe_lab.engines.api": ("emulate", "simulate"),
    "pe_lab.results.figures.series": ("arrays",),
    "pe_lab.results.store.result_file": ("read_result",),
    "pe_lab.scenario.load": ("from_dict", "load", "vary"),
    "pe_lab.studies.api": ("report", "sweep"),
    "pe_router.errors": ("BadInput", "Failure"),
}


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    if name in ("conformance", "theory"):
        return import_module(f"pe_lab.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'pe_lab' has no attribute {name!r}")
