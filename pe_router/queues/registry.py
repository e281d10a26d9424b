"""Disciplines by name, ours and users'."""

import importlib
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import cache
from typing import Any

from pe_router.errors import BadInput, Failure
from pe_router.queues.discipline import Discipline
from pe_router.queues.parameters import Parameter

BUILT_IN = {
    "trade": "pe_router.queues.trade:Trade",
    "fifo": "pe_router.queues.fifo:Fifo",
    "wf2q": "pe_router.queues.wf2q:Wf2q",
    "smith": "pe_router.queues.smith:Smith",
    "priority": "pe_router.queues.priority:Priority",
    "drr": "pe_router.queues.drr:Drr",
    "codel": "pe_router.queues.codel:Codel",
    "fq_codel": "pe_router.queues.fq_codel:FqCodel",
}


def check_name(name: str) -> None:
    """Refuse a name that cannot be a discipline, without running any of the user's code."""
    if name in BUILT_IN or ":" in name:
        return
    near = get_close_matches(name, BUILT_IN, 1)
    hint = f'did you mean "{near[0]}"? ' if near else ""
    raise BadInput(
        f'there is no discipline "{name}"; {hint}choose from {", ".join(BUILT_IN)}, '
        'or name your own as "module:Class"'
    )


def find(name: str, plugin_path: str = "") -> type[Discipline]:
    """The class for a name. For "module:Class", this imports the module and so runs its code."""
    check_name(name)
    module, _, attribute = BUILT_IN.get(name, name).partition(":")
    search = [plugin_path] if plugin_path and name not in BUILT_IN else []
    sys.path[:0] = search
    try:
        found = getattr(importlib.import_module(module), attribute)
    except Exception as error:
        raise BadInput(
            f'cannot load the discipline "{name}": {type(error).__name__}: {error}'
        ) from error
    finally:
        for folder in search:
            sys.path.remove(folder)
    if not (isinstance(found, type) and issubclass(found, Discipline)):
        raise BadInput(f'"{name}" is not a subclass of pe_router.queues.Discipline')
    return found


@cache
def parameters() -> dict[str, Parameter[Any]]:
    """Those of all our disciplines. Of two with one name, this has the first."""
    found: dict[str, Parameter[Any]] = {}
    for name in BUILT_IN:
        for declared in find(name).parameters:
            found.setdefault(declared.name, declared)
    return found


def parameter(name: str, discipline: str) -> Parameter[Any] | None:
    """As this discipline declares it, or else as another does."""
    own = find(discipline).parameters if discipline in BUILT_IN else ()
    return next((declared for declared in own if declared.name == name), parameters().get(name))


def readers(what: str) -> list[str]:
    """Our disciplines that have this parameter."""
    return [name for name in BUILT_IN if what in (each.name for each in find(name).parameters)]


def going_by(what: str) -> list[str]:
    """Our disciplines that have this in their `goes_by`."""
    return [name for name in BUILT_IN if what in find(name).goes_by]


@contextmanager
def blaming_plugins() -> Iterator[None]:
    """Report an error in a user's discipline as one message, with the place in their code."""
    try:
        yield
    except (Failure, OSError):
        raise
    except Exception as error:
        frames = traceback.walk_tb(error.__traceback__)
        places = [
            f" at {frame.f_code.co_filename}:{line}"
            for frame, line in frames
            if isinstance(owner := frame.f_locals.get("self"), Discipline)
            and not type(owner).__module__.startswith("pe_router.")
        ]
        # A missing method or a wrong return value is met in our code, not in theirs.
        if not places and not isinstance(error, NotImplementedError | TypeError):
            raise
        where = places[-1] if places else ""
        raise Failure(f"the discipline raised {type(error).__name__}{where}: {error}") from error
