"""The kinds of value in a scenario. Each is checked, and kept in one canonical spelling."""

import json
import re
import shlex
from collections.abc import Callable
from ipaddress import ip_network
from typing import Annotated, Any, NamedTuple, TypeVar, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from pe_lab.scenario import units
from pe_lab.scenario.faults import KeyFault, first_fault, suggest
from pe_lab.scenario.read.graphml import router_name
from pe_router.economy.terms import MAX_MONEY, UNIT
from pe_router.errors import BadInput
from pe_router.link.settings import MIN_RATE
from pe_router.queues import registry

T = TypeVar("T")
MAX_HOSTS = 100
MAX_CAPACITY = 100_000
SAME = "same"
"""As the discipline of [reverse], it stands for that of [router]."""
MAX_SECONDS = 10**7
_DSCP = (
    {"ef": 46, "le": 1, "be": 0, "va": 44}
    | {f"cs{n}": 8 * n for n in range(8)}
    | {f"af{n}{m}": 8 * n + 2 * m for n in range(1, 5) for m in range(1, 4)}
)


class Table(BaseModel):
    model_config = ConfigDict(
        frozen=True, strict=True, extra="forbid", allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    where = f' for kind "{cls.kind_name()}"' if "kind" in known else ""
                    raise KeyFault((key,), f"unknown key{where}; {suggest(key, known)}")
        return data

    @classmethod
    def kind_name(cls) -> str:
        """Of a flow's table."""
        return str(get_args(cls.model_fields["kind"].annotation)[0])

    def given(self) -> dict[str, Any]:
        """The keys that the user gave. Any other reads as its default, or as None."""
        values = vars(self).items()
        return {k: value for k, value in values if k in self.model_fields_set and value is not None}

    def dump(self) -> dict[str, Any]:
        """The same, as plain data."""
        return self.model_dump(by_alias=True, exclude_unset=True, exclude_none=True, mode="json")

    def changed(self) -> set[str]:
        """The keys that were given with another value than their default."""
        fields = type(self).model_fields
        usual = {key: fields[key].get_default(call_default_factory=True) for key in self.given()}
        return {key for key, default in usual.items() if getattr(self, key) != default}


class Unit(NamedTuple):
    """What a key's bare number counts."""

    name: str


def checked(table: Callable[[Any], T], value: object) -> T:
    """For a value whose form we have chosen, so that a fault is told of that form alone."""
    try:
        return table(value)
    except ValidationError as error:
        raise first_fault(error) from None


def lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _time(value: object) -> str:
    time = units.parse_time(value)
    if time.amount > MAX_SECONDS * 10**9:
        raise BadInput(f"{value} is longer than the limit of {MAX_SECONDS} s")
    return str(time)


def _rate(value: object) -> str:
    rate = units.parse_rate(value)
    if rate < MIN_RATE:
        raise BadInput(f"{value} is below the limit of {units.format_rate(MIN_RATE)}")
    return units.format_rate(rate)


def _rate_or_outage(value: object) -> str:
    return _rate(value) if units.parse_rate(value) else units.format_rate(0)


def _probability(value: object) -> object:
    if isinstance(value, str) and (found := re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", value)):
        return float(found[1]) / 100
    if isinstance(value, int | float) and value >= 1:
        raise BadInput(f'a probability is under 1: for {value} in 100, write "{value}%"')
    return value


def _name(value: object) -> object:
    if isinstance(value, str) and not (value.strip() and value.isprintable() and len(value) <= 64):
        raise BadInput("a name has 1 to 64 printable characters")
    return value


def _host(value: object) -> object:
    name = str(lower(value))
    if not re.fullmatch(r"[a-z]([a-z0-9-]{0,30}[a-z0-9])?", name):
        rule = "it starts with a letter, and has up to 32 letters, digits and hyphens"
        raise BadInput(f'"{value}" cannot be a host\'s name: {rule}')
    if (found := re.fullmatch(r"(left|right)(\d+)", name)) and int(found[2]) > MAX_HOSTS:
        raise BadInput(f"{value} is past the limit of {MAX_HOSTS} hosts a side")
    return name


def _router(value: object) -> object:
    if type(value) not in (str, int) or not (name := router_name(str(value))):
        raise BadInput(f"{value!r} cannot be a router's name: use Latin letters or digits")
    return name


def _router_of_host(value: object) -> object:
    if type(value) is int and value < 1:
        raise BadInput(f'routers count from 1; for one that is named {value}, write "{value}"')
    return value if type(value) is int else _router(value)


def _address(value: object) -> object:
    if re.fullmatch(r"[a-z][\w-]*", str(lower(value))):
        return _host(value)
    try:
        return str(ip_network(str(value).strip(), strict=False))
    except ValueError:
        raise BadInput(f'"{value}" is not a host, address or network like 198.18.1.0/24') from None


def _buffer(value: object) -> object:
    if isinstance(value, str):
        amount, unit = units.parse_buffer(value)
        if unit != "packets":
            return units.spell_buffer(value)
        value = int(amount) if amount == int(amount) else amount
    if type(value) is not int:
        raise BadInput(f'write a whole number of packets, "150kB", "50ms" or "1bdp", not {value}')
    if not 1 <= value <= MAX_CAPACITY:
        raise BadInput(f"should be at least 1 and at most {MAX_CAPACITY}, not {value}")
    return value


def _discipline(value: object) -> object:
    if lower(value) == SAME:
        raise BadInput(
            f'"{SAME}" is for [reverse]. Any other link that gives no discipline has [router]\'s'
        )
    if isinstance(value, str):
        value = value.strip() if ":" in value else str(lower(value)).replace("-", "_")
        registry.check_name(value)
    return value


def _discipline_or_same(value: object) -> object:
    return SAME if lower(value) == SAME else _discipline(value)


def _command(value: object) -> object:
    try:
        words = shlex.split(value) if isinstance(value, str) else value
    except ValueError as error:
        raise BadInput(f"the command cannot be split into words: {error}") from None
    if isinstance(words, list) and (not words or any("\0" in str(word) for word in words)):
        raise BadInput("a command needs a program to run, and cannot hold a NUL")
    return words


def _thousandths(value: object) -> object:
    if isinstance(value, int | float) and abs(value) * UNIT > MAX_MONEY:
        raise BadInput(f"{value} does not fit the option, which holds up to {MAX_MONEY / UNIT}")
    if isinstance(value, float) and abs(round(value, 3) - value) > 1e-9:
        raise BadInput(f"{value} is finer than money's smallest step, 0.001")
    return value


def _hundredths(value: object) -> object:
    if isinstance(value, float) and abs(round(value, 2) - value) > 1e-9:
        raise BadInput(f"{value} is finer than the option's step, 0.01")
    return value


def _storable(value: object) -> object:
    try:
        json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):
        raise BadInput("a result cannot store inf, nan or a date: put it in quotes") from None
    return value


def _written_as(*kinds: str) -> WithJsonSchema:
    return WithJsonSchema({"type": list(kinds)})


Time = Annotated[str, BeforeValidator(_time)]
Rate = Annotated[str, BeforeValidator(_rate)]
RateOrOutage = Annotated[str, BeforeValidator(_rate_or_outage)]
Cost = Annotated[str, BeforeValidator(lambda value: str(units.parse_cost(value)))]
Probability = Annotated[
    float, Field(ge=0, lt=1), BeforeValidator(_probability), _written_as("number", "string")
]
Name = Annotated[str, BeforeValidator(_name)]
HostName = Annotated[str, BeforeValidator(_host)]
RouterName = Annotated[str, BeforeValidator(_router), _written_as("string", "integer")]
RouterOfHost = Annotated[int | str, BeforeValidator(_router_of_host)]
Buffer = Annotated[int | str, BeforeValidator(_buffer), Unit("packets")]
Address = Annotated[str, BeforeValidator(_address)]
DisciplineName = Annotated[str, BeforeValidator(_discipline)]
DisciplineOrSame = Annotated[str, BeforeValidator(_discipline_or_same)]
Command = Annotated[list[str], BeforeValidator(_command), _written_as("array", "string")]
Balance = Annotated[float, BeforeValidator(_thousandths), Unit("units")]
Amount = Annotated[float, Field(ge=0), BeforeValidator(_thousandths), Unit("units")]
Factor = Annotated[float, Field(ge=0, le=40), BeforeValidator(_hundredths)]
Dscp = Annotated[
    int,
    Field(ge=0, le=63),
    BeforeValidator(lambda value: _DSCP.get(str(lower(value)), value)),
    _written_as("integer", "string"),
]
Size = Annotated[int, Field(ge=100, le=9000), Unit("bytes")]
Storable = Annotated[Any, BeforeValidator(_storable)]
Lower = BeforeValidator(lower)
