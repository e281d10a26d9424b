"""The keys that make a flow send transfers of so many bytes."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from pe_lab.scenario import units
from pe_lab.scenario.faults import KeyFault
from pe_lab.scenario.read.size_cdf import MAX_BYTES
from pe_lab.scenario.schema import fields as f
from pe_lab.scenario.schema.fields import Table
from pe_router.errors import BadInput

MAX_LOAD = 10


def _bytes(value: object) -> int:
    fault = f'write a number of bytes, "100kB" or "2MiB", not {str(value)[:60]!r}'
    try:
        amount, unit = units.parse_buffer(value if isinstance(value, str) else f"{value}B")
    except BadInput as error:
        raise BadInput(str(error) if "bits or bytes" in str(error) else fault) from None
    if unit != "B":
        raise BadInput(fault)
    if amount != int(amount) or not 1 <= amount <= MAX_BYTES:
        raise BadInput(f"should be a whole number of bytes from 1 to 1000 GB, not {value}")
    return int(amount)


def _load(value: object) -> float | str:
    """A share of the path's rate, or a rate."""
    if isinstance(value, str) and not re.fullmatch(r"[\d.\s]+", value):
        found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", value)
        if not found:
            if not units.parse_rate(value):
                raise BadInput("a load must be above 0")
            return units.format_rate(units.parse_rate(value))
        value = float(found[1]) / 100
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value <= MAX_LOAD:
        raise BadInput(
            f"write a share of the path's rate, above 0 and up to {MAX_LOAD}, such as 0.5 or "
            f'"50%", or a rate such as "5mbit", not {repr(value)[:60]}'
        )
    return float(value)


Bytes = Annotated[
    int, BeforeValidator(_bytes), WithJsonSchema({"type": ["integer", "string"]}), f.Unit("bytes")
]
Load = Annotated[float | str, BeforeValidator(_load)]
Distribution = Annotated[Literal["fixed", "exponential", "pareto", "lognormal"], f.Lower]


class Transferring(Table):
    bytes: Bytes | None = None
    load: Load | None = None
    distribution: Distribution | None = None
    shape: Annotated[float, Field(gt=1, le=100)] | None = None
    sigma: Annotated[float, Field(gt=0, le=4)] | None = None
    cdf: str | None = None

    def sends_transfers(self) -> bool:
        return self.bytes is not None or self.cdf is not None

    @model_validator(mode="after")
    def _one_way_to_give_sizes(self) -> Self:
        for key in ("bytes", "distribution"):
            if self.cdf is not None and getattr(self, key) is not None:
                raise KeyFault((key,), f"the cdf gives the sizes: remove it, or {key}")
        for key in ("load", "distribution"):
            if getattr(self, key) is not None and not self.sends_transfers():
                raise KeyFault((key,), 'transfers need a size too, such as bytes = "100kB"')
        for key, distribution in (("shape", "pareto"), ("sigma", "lognormal")):
            if getattr(self, key) is not None and self.distribution != distribution:
                raise KeyFault((key,), f'that is for distribution = "{distribution}"')
        return self
