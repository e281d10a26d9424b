"""Tells a plug-in's errors, which get one message, from our own, which keep their traceback."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_tb
from types import FrameType

from pe_router.errors import Failure
from pe_router.plugins.files import is_ours
from pe_router.plugins.importer import PREFIX

ROLES: dict[type, str] = {}
"""Each class that has been loaded, with what messages call it."""


@contextmanager
def blaming_plugins() -> Iterator[None]:
    """Report an error in a user's class as one message, with the place in their code."""
    try:
        yield
    except Failure:
        raise
    except (Exception, SystemExit) as error:
        frames = [frame for frame, _ in walk_tb(error.__traceback__)]
        if theirs := [frame for frame in frames if _is_theirs(frame)]:
            role = ROLES.get(type(theirs[0].f_locals.get("self")), "plug-in")
            raise Failure(f"the {role} raised {describe(error)}") from error
        if fault := _broken_interface(error, frames[-1]):
            raise Failure(fault) from error
        raise


def describe(error: BaseException) -> str:
    """The error, with the last line of a plug-in that it passed through."""
    places = [
        f" at {frame.f_code.co_filename}:{line}"
        for frame, line in walk_tb(error.__traceback__)
        if _is_theirs(frame)
    ]
    return f"{type(error).__name__}{places[-1] if places else ''}: {error}"


def _is_theirs(frame: FrameType) -> bool:
    module = frame.f_globals.get("__name__", "")
    if module.startswith(PREFIX):
        return True
    return not is_ours(module) and type(frame.f_locals.get("self")) in ROLES


def _broken_interface(error: BaseException, frame: FrameType) -> str | None:
    """A missing method, or one of the wrong shape, fails in our base class's method of that name.

    For a compiled base class, that is where the plug-in's method is called and its result checked.
    """
    *_, owner, method = ["", *frame.f_code.co_qualname.split(".")]
    heirs = [
        plugin
        for plugin in ROLES
        if any(base.__name__ == owner and is_ours(base.__module__) for base in plugin.__mro__)
    ]
    for plugin in heirs:
        own = getattr(plugin, method, None)
        overrides = inspect.isfunction(own) and not is_ours(own.__module__)
        if isinstance(error, NotImplementedError) and not overrides:
            return f"the {ROLES[plugin]} lacks the method {method}: {error}"
        if isinstance(error, TypeError) and overrides:
            return (
                f"the {ROLES[plugin]}'s {method} takes the wrong arguments or returns the wrong "
                f"type: TypeError: {error}"
            )
    return None
