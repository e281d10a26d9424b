"""A fault in a scenario, and the place where it lies."""

from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from pydantic import ValidationError

from pe_router.errors import BadInput

Place = tuple[str | int, ...]
"""The path to a key or a table, as in ("hop", 0, "rate")."""


class KeyFault(BadInput):
    """A fault, with the path to the key that it lies in."""

    def __init__(self, place: Place, message: str, is_whole: bool = False) -> None:
        """The path starts at the table in hand, unless it `is_whole`."""
        super().__init__(message)
        self.place, self.is_whole = place, is_whole


@contextmanager
def at(*place: str | int) -> Iterator[None]:
    """Say where in the scenario a fault lies."""
    try:
        yield
    except BadInput as error:
        if getattr(error, "is_whole", False):
            raise
        raise KeyFault((*place, *getattr(error, "place", ())), str(error)) from None


def suggest(word: str, choices: list[str]) -> str:
    near = get_close_matches(word, choices, 1)
    return (
        f'did you mean "{near[0]}"?'
        if near
        else f"choose from {', '.join(choices[:40])}{', …' * (len(choices) > 40)}"
    )


def first_fault(error: ValidationError) -> KeyFault:
    """Pydantic's first complaint, in our words."""
    details = error.errors()[0]
    place = details["loc"]
    cause = details.get("ctx", {}).get("error")
    if cause is not None:
        return KeyFault((*place, *getattr(cause, "place", ())), str(cause))
    if details["type"] == "missing":
        return KeyFault(place, "this key is missing: add it")
    if details["type"] == "list_type" and isinstance(details["input"], dict):
        return KeyFault(place, f"this can be repeated, so write it [[{place[-1]}]]")
    if details["type"] == "model_type":
        return KeyFault(place, f"this should be one table, written [{place[-1]}]")
    if details["type"] == "too_long":
        return KeyFault(place, f"there are more than the limit of {details['ctx']['max_length']}")
    message = details["msg"].replace("Input should", "should").replace("a valid ", "a ")
    message = message.replace("less than or equal to", "at most").replace("a integer", "an integer")
    message = message.replace("greater than or equal to", "at least")
    return KeyFault(place, f"{message}, not {repr(details['input'])[:60]}")
