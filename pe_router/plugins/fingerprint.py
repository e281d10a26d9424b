"""A hash of a notebook's class that is the same in every process that defines it alike.

A plain pickle will not do: it has a random name for the class, and the files of its cells.
"""

import io
from hashlib import sha256
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

_MADE_BY_PYTHON = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}


def fingerprint(plugin: type) -> str:
    """A hash of the class's code, and of the values and code of the globals that it uses."""
    content = io.BytesIO()
    _Describer(content).dump(plugin)
    return sha256(content.getvalue()).hexdigest()


class _Describer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._seen: set[int] = set()

    def persistent_id(self, item: Any) -> object:
        """What to pickle in the item's place, or None for the item itself."""
        if isinstance(item, ModuleType):
            return item.__name__
        if isinstance(item, set | frozenset):  # whose order differs from process to process
            return sorted(map(repr, item))
        if isinstance(item, CodeType):
            return item.co_code, item.co_consts, item.co_names
        if not isinstance(item, type | FunctionType) or not _has_no_file(item):
            return None
        if id(item) in self._seen:
            return item.__qualname__
        self._seen.add(id(item))
        if isinstance(item, type):
            own = {name: value for name, value in vars(item).items() if name not in _MADE_BY_PYTHON}
            return item.__bases__, own
        known = item.__globals__
        used = {name: known[name] for name in sorted(_names(item.__code__)) if name in known}
        return item.__code__, item.__defaults__, item.__kwdefaults__, item.__closure__, used


def _has_no_file(item: type | FunctionType) -> bool:
    return item.__module__ == "__main__" or "<" in item.__qualname__


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)
