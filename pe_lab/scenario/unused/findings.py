"""How an idle key is found and worded."""

from collections.abc import Iterator, Sequence

from pe_lab.scenario.faults import Place
from pe_lab.scenario.schema.fields import Table

Finding = tuple[str, str]
"""A key as --set spells it, and why it has no effect."""


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def spelt(place: Place) -> str:
    return "".join(f"{part + 1 if isinstance(part, int) else part}." for part in place)


def if_set(prefix: str, table: Table, keys: Sequence[str], why: str) -> Iterator[Finding]:
    fields = type(table).model_fields
    for key in (key for key in keys if key in fields):
        if getattr(table, key) != fields[key].get_default(call_default_factory=True):
            yield f"{prefix}{key}", why
