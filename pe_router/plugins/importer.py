"""Imports a folder's modules inside a private package, so that their names meet no others."""

import builtins
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import (
    EXTENSION_SUFFIXES,
    ExtensionFileLoader,
    FileFinder,
    ModuleSpec,
    SourceFileLoader,
)
from importlib.util import module_from_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from pe_router.plugins.files import is_sibling

PREFIX = "_pe_plugin_"


def import_from(folder: Path, module: str, identity: str) -> ModuleType:
    """Import a module. Each identity has its own copy of it, and of the siblings it imports."""
    package = PREFIX + identity
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
    if package not in sys.modules:
        spec = ModuleSpec(package, None)
        spec.submodule_search_locations = [str(folder)]
        sys.modules.setdefault(package, module_from_spec(spec))
    return import_module(f"{package}.{module}")


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None, /
    ) -> ModuleSpec | None:
        if not name.startswith(PREFIX) or not path:
            return None
        loaders = (ExtensionFileLoader, EXTENSION_SUFFIXES), (_Loader, [".py"])
        return FileFinder(path[0], *loaders).find_spec(name)


class _Loader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        """Compile the source. __pycache__ misses an edit of the same size in the same second."""
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        """Run the module with an `import` statement that looks among its siblings first."""
        package = self.name.partition(".")[0]
        folder = Path(sys.modules[package].__path__[0])

        def import_(
            name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
        ) -> ModuleType:
            if level or not is_sibling(name, folder):
                return builtins.__import__(name, globals, locals, fromlist, level)
            return builtins.__import__(name, {"__package__": package}, None, fromlist, 1)

        vars(module)["__builtins__"] = vars(builtins) | {"__import__": import_}
        super().exec_module(module)
