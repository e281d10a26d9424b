"""The parameters that disciplines and impairments declare, as keys. One left out is None."""

import math
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, create_model

from pe_lab.scenario.faults import suggest
from pe_lab.scenario.schema import fields as f
from pe_router.errors import BadInput
from pe_router.link import impairments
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


def _table_of(name: str, declared: Iterable[Parameter[Any]]) -> type[f.Table]:
    keys: dict[str, Any] = {
        each.name: (_kind(each) | None, Field(None, description=each.meaning)) for each in declared
    }
    return create_model(name, __base__=f.Table, **keys)


if TYPE_CHECKING:
    QueueKeys = f.Table

    class ImpairmentKeys(f.Table):
        pass
else:
    QueueKeys = _table_of("QueueKeys", registry.parameters().values())
    ImpairmentKeys = _table_of("ImpairmentKeys", impairments.PARAMETERS)
