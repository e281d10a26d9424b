"""Where in a scenario a fault lies."""

from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from pe_router.errors import BadInput

Place = tuple[str | int, ...]


class KeyFault(BadInput):
    """A fault, with the path to the key that it lies in."""

    def __init__(self, place: Place, message: str) -> None:
        super().__init__(message)
        self.place = place


@contextmanager
def at(*place: str | int) -> Iterator[None]:
    """Say where in the scenario a fault lies."""
    try:
        yield
    except BadInput as error:
        raise KeyFault((*place, *getattr(error, "place", ())), str(error)) from None


def suggest(word: str, choices: list[str]) -> str:
    near = get_close_matches(word, choices, 1)
    return (
        f'did you mean "{near[0]}"?'
        if near
        else f"choose from {', '.join(choices[:40])}{', …' * (len(choices) > 40)}"
    )
