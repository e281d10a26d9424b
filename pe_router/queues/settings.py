"""What a discipline is built from."""

from dataclasses import dataclass, fields
from typing import Any

from pe_router.queues import registry
from pe_router.queues.common import CommonSettings

_COMMON = {each.name for each in fields(CommonSettings)}


@dataclass(frozen=True, init=False)
class QueueSettings(CommonSettings):
    """A scenario's [router] table, with times in nanoseconds.

    The disciplines' own parameters, such as `target`, are keywords and attributes too.
    """

    def __init__(self, *common: Any, **keys: Any) -> None:
        own = {name: keys.pop(name) for name in list(keys) if name not in _COMMON}
        for name in own:
            if name not in registry.parameters():
                raise TypeError(f"no discipline has a parameter {name!r}")
        keys["parameters"] = {**(keys.get("parameters") or {}), **own}
        keys["options"] = keys.get("options") or {}
        super().__init__(*common, **keys)

    def __getattr__(self, name: str) -> Any:
        parameter = None if name.startswith("_") else registry.parameter(name, self.discipline)
        if parameter is None:
            raise AttributeError(f"the settings have no {name!r}")
        return parameter.of(self)
