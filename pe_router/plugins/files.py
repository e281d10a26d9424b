"""Which files make up a plug-in in a folder. Nothing here runs them."""

import ast
import sys
from functools import lru_cache
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from pathlib import Path

OUR_PACKAGES = ("pe_router", "pe_hosts", "pe_lab")


def is_ours(module: str) -> bool:
    return module.partition(".")[0] in OUR_PACKAGES


def file_of(module: str, folder: Path) -> Path | None:
    stem = str(folder.joinpath(*module.split(".")))
    endings = ("/__init__.py", *EXTENSION_SUFFIXES, ".py")
    return next((file for end in endings if (file := Path(stem + end)).is_file()), None)


def is_sibling(module: str, folder: Path) -> bool:
    """Whether a plug-in's `import module` means its own folder. Standard names never do."""
    top = module.partition(".")[0]
    if not top or top in sys.stdlib_module_names or is_ours(top):
        return False
    if file_of(top, folder):
        return True
    if not (folder / top).is_dir():
        return False
    installed = PathFinder.find_spec(top)  # a folder with no __init__.py gives way to a package
    return installed is None or installed.origin is None


def sources(module: str, folder: Path) -> dict[Path, bytes]:
    """The content of a module, and of all that its import statements reach in the folder."""
    found: dict[Path, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if "." in name:
            waiting.append(name.rpartition(".")[0])
        file = file_of(name, folder) if name else None
        if file is None or file in found:
            continue
        found[file] = file.read_bytes()
        package = file.parent.relative_to(folder).parts
        for level, imported in _imports(found[file]):
            if level:
                waiting.append(".".join([*package[: len(package) + 1 - level], imported]))
            elif is_sibling(imported, folder):
                waiting.append(imported)
    return found


@lru_cache(maxsize=256)
def _imports(source: bytes) -> list[tuple[int, str]]:
    """Each name that may be a module, with the count of dots before it."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # loading it will say so
        return []
    names: list[tuple[int, str]] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            prefix = f"{node.module}." if node.module else ""
            names += [(node.level, prefix + alias.name) for alias in node.names]
    return names
