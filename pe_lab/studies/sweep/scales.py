"""Whether a varied key's values are amounts, which lie on a scale, or mere categories."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pe_lab.scenario import units
from pe_lab.scenario.schema import unit_of
from pe_router.errors import BadInput

_CODES = {"dscp", "ip_version", "port", "router", "name"}
"""Keys whose numbers name things."""


@dataclass(frozen=True)
class Scale:
    unit: str
    places: dict[object, float]
    """Where each value lies on it, by the value as it was given."""


def _bare(text: str) -> tuple[float, str]:
    return float(text), ""


def _percent(text: str) -> tuple[float, str]:
    return float(text[:-1]) if text.endswith("%") else 100 * float(text), "%"


def _rate(text: str) -> tuple[float, str]:
    return units.parse_rate(text) / 1e6, "Mbit/s"


def _time(text: str) -> tuple[float, str]:
    time = units.parse_time(text)
    return (float(time.amount), "rounds") if time.in_rounds else (float(time.amount) / 1e6, "ms")


def _cost(text: str) -> tuple[float, str]:
    cost = units.parse_cost(text)
    if cost.per_round:
        return float(cost.amount), "units a round"
    return float(cost.amount) / 1e3, "units a ms"


def _size(text: str) -> tuple[float, str]:
    amount, unit = units.parse_buffer(text)
    if unit == "time":
        raise ValueError(text)
    return (
        (float(amount) / 1e3, "kB") if unit == "B" else (float(amount), unit.replace("bdp", "BDP"))
    )


_READERS: tuple[Callable[[str], tuple[float, str]], ...] = (
    _bare,
    _percent,
    _rate,
    _time,
    _cost,
    _size,
)


def scale_of(key: str, values: Sequence[object]) -> Scale | None:
    """None unless all the values are amounts in one unit."""
    if key.rpartition(".")[2].lower() in _CODES or len(values) < 2:
        return None
    for read in _READERS:
        with contextlib.suppress(ValueError, BadInput):
            amounts = {value: read(str(value).strip("\"' ")) for value in values}
            found = {unit for amount, unit in amounts.values() if amount}  # 0 fits any unit
            if len(found) == 1 and all(math.isfinite(amount) for amount, _ in amounts.values()):
                places = {value: amount for value, (amount, _) in amounts.items()}
                return Scale(found.pop() or unit_of(key), places)
    return None
