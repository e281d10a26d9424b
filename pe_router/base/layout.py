"""A TypedDict as the one definition of a C array: its keys name the entries, in order."""

from collections.abc import Callable


def names_of(layout: type) -> tuple[str, ...]:
    return tuple(layout.__annotations__)


def index_in(layout: type) -> Callable[[str], int]:
    return names_of(layout).index
