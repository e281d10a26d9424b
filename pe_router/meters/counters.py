"""Named integers. Compiled code reaches them by index, through `values`."""

from typing import Any

from pe_router.base.arena import Arena


class Counters:
    def __init__(self, arena: Arena, names: tuple[str, ...]) -> None:
        self._arena = arena
        self.names = names
        self.values = self._arena.ints(len(names))

    def set(self, name: str, value: int) -> None:
        index = self.names.index(name)
        self.values[index] = value

    def add(self, index: int, amount: int) -> None:
        if not 0 <= index < len(self.names):
            raise IndexError(index)
        self.values[index] += amount

    def read(self) -> Any:
        """A dictionary of the TypedDict whose keys are the names."""
        return {name: self.values[index] for index, name in enumerate(self.names)}
