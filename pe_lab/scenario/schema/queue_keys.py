"""The disciplines' own parameters, as keys of a scenario. One that is left out is None."""

import math
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, create_model

from pe_lab.scenario import units
from pe_lab.scenario.faults import KeyFault, suggest
from pe_lab.scenario.schema import fields as f
from pe_router.errors import BadInput
from pe_router.queues import parameters, registry
from pe_router.queues.parameters import Parameter


def _rule(choices: tuple[str, ...], value: object) -> object:
    if not isinstance(value, str):
        return value
    name = value.strip() if ":" in value else str(f.lower(value))
    if ":" not in name and name not in choices:
        hint = suggest(name, list(choices))
        raise BadInput(f'there is no rule "{name}"; {hint} (or name your own as "module:Class")')
    return name


def _kind(parameter: Parameter[Any]) -> Any:
    match parameter:
        case parameters.Time():
            return f.Time
        case parameters.Whole(least=least, most=most):
            return Annotated[int, Field(ge=least, le=most)]
        case parameters.Number(least=least, most=most):
            return Annotated[float, Field(ge=least, le=most if most < math.inf else None)]
        case parameters.Price():
            return f.Cost
        case parameters.Rule(choices=choices):
            return Annotated[str, BeforeValidator(partial(_rule, choices))]
        case parameters.Choice(choices=choices):
            return Annotated[Literal[choices], f.Lower]
    return bool


if TYPE_CHECKING:
    QueueKeys = f.Table
else:
    QueueKeys = create_model(
        "QueueKeys",
        __base__=f.Table,
        **{
            name: (_kind(parameter) | None, Field(None, description=parameter.meaning))
            for name, parameter in registry.parameters().items()
        },
    )


def given(table: f.Table) -> dict[str, Any]:
    """The parameters that the table sets, as it spells them."""
    values = {name: getattr(table, name) for name in registry.parameters()}
    return {name: value for name, value in values.items() if value is not None}


def in_core_units(table: f.Table, round_ns: int) -> dict[str, Any]:
    values = given(table)
    for name, value in values.items():
        if isinstance(parameter := registry.parameters()[name], parameters.Time):
            values[name] = units.parse_time(value).ns(round_ns)
            if not (values[name] or parameter.may_be_zero):
                raise KeyFault((name,), f"the {name} must be above 0")
        elif isinstance(parameter, parameters.Price):
            values[name] = units.parse_cost(value).per_second(round_ns)
    return values


def spelt_default(name: str, discipline: str) -> Any:
    parameter = registry.parameter(name, discipline)
    assert parameter is not None
    if isinstance(parameter, parameters.Time):
        return str(units.Time(Decimal(parameter.default)))
    return parameter.default
