"""The paper's formulas, optimal schedules, Markov chain and equilibria. Times are in rounds."""

from importlib import import_module
from types import ModuleType

__all__ = ["delay", "deviation", "markov", "scheduling", "wealth"]


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> ModuleType:
    """Each is imported on first use: some need SciPy, which is slow to load."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.{name}")
