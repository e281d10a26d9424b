"""Logs and traces that many links share, with all that is computed from them."""

from array import array
from collections.abc import Callable, Hashable
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Remembering:
    @cached_property
    def answers(self) -> dict[Hashable, Any]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """Another process works out its own answers."""
        return {name: value for name, value in vars(self).items() if name != "answers"}


class SharedSteps(_Remembering, list[tuple[int, Any]]):
    """A log's rows, each a time and a value. They must not be changed."""

    lap = 0
    """The time after which they repeat."""
    first = 0.0
    """The value before them, if they do not start at 0."""


class SharedTimes(_Remembering, array):  # type: ignore[type-arg]
    """A Mahimahi trace's times. They must not be changed."""

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return SharedTimes, (self.typecode, self.tobytes())


def once_a_log(compute: _Function) -> _Function:
    """Remember the function's answers in its first argument, if that is shared."""

    @wraps(compute)
    def remembered(rows: object, *others: Hashable) -> Any:
        answers = rows.answers if isinstance(rows, _Remembering) else {}
        if (compute, others) not in answers:
            answers[compute, others] = compute(rows, *others)
        return answers[compute, others]

    return cast(_Function, remembered)
