"""The table of options that a plug-in is handed. It notes which of its keys are read."""

from collections.abc import Callable, Mapping
from typing import Any


class Options(dict[str, Any]):
    def __init__(self, given: Mapping[str, Any]) -> None:
        super().__init__(given)
        self.unread = set(given)

    def __reduce__(self) -> tuple[Any, ...]:
        return Options, (dict(self),)


def unread(options: Mapping[str, Any]) -> list[str]:
    return sorted(options.unread) if isinstance(options, Options) else []


def _noting(name: str, reads_all: bool) -> Callable[..., Any]:
    def method(self: Options, *arguments: Any) -> Any:
        self.unread -= self.unread if reads_all else set(arguments[:1])
        return getattr(dict, name)(self, *arguments)

    return method


for _name in ("__getitem__", "__contains__", "get", "pop", "setdefault"):
    setattr(Options, _name, _noting(_name, reads_all=False))
for _name in ("__iter__", "keys", "values", "items", "copy", "popitem", "__or__", "__ror__"):
    setattr(Options, _name, _noting(_name, reads_all=True))
