"""Reports: tables, charts, and the page that shows them.

This package is also the function `pe_lab.report(source, out=None, *, plot=(), x=None)`, which
gives the figures and tables of some runs, or of a sweep. With `out`, it writes the page too.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any


class _CallablePackage(ModuleType):
    """Importing a package sets its name in its parent, and would hide a function of that name."""

    @property
    def __wrapped__(self) -> Any:
        """The function, by the name under which `inspect.signature` looks for it."""
        return import_module("pe_lab.studies.api").report

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.__wrapped__(*arguments, **options)


sys.modules[__name__].__class__ = _CallablePackage
