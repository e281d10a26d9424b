"""Times, rates and costs as tc and iperf3 spell them."""

import re
from dataclasses import dataclass
from decimal import Decimal

from pe_router.errors import BadInput
from pe_router.link.settings import MAX_RATE

_QUANTITY = re.compile(r"\s*\+?((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*(.*?)\s*", re.ASCII)
NANOSECONDS = {
    name: scale
    for scale, names in {
        1: "ns nsec nsecs",
        10**3: "us µs μs usec usecs",
        10**6: "ms msec msecs",
        10**9: "s sec secs second seconds",
        60 * 10**9: "min mins minute minutes",
    }.items()
    for name in names.split()
}
PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "ki": 2**10, "mi": 2**20, "gi": 2**30}


@dataclass(frozen=True)
class Duration:
    """So many nanoseconds, or so many rounds."""

    amount: Decimal
    in_rounds: bool = False

    def ns(self, round_ns: int) -> int:
        return round(self.amount * round_ns if self.in_rounds else self.amount)

    def __str__(self) -> str:
        if self.in_rounds:
            return f"{_plain(self.amount)} rounds"
        return _scaled(self.amount, {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}, zero="ms")


@dataclass(frozen=True)
class Cost:
    """Money for each second, or for each round."""

    amount: Decimal
    per_round: bool = False

    def per_second(self, round_ns: int) -> float:
        return float(self.amount * 10**9 / round_ns if self.per_round else self.amount)

    def __str__(self) -> str:
        return f"{_plain(self.amount)}/{'round' if self.per_round else 's'}"


def _plain(number: Decimal) -> str:
    return f"{number.normalize():f}"


def _scaled(amount: Decimal, units: dict[str, int], zero: str) -> str:
    fitting = (name for name, scale in units.items() if amount >= scale)
    unit = next(fitting, list(units)[-1]) if amount else zero
    return _plain(amount / units[unit]) + unit


def _split(value: object, what: str, example: str) -> tuple[Decimal, str]:
    text = str(value).replace("\u00a0", " ").replace("\u202f", " ")
    found = _QUANTITY.fullmatch(text) if len(text) < 60 else None
    if re.match(r"\s*-", text):
        raise BadInput(f"{what} cannot be negative, as {text!r} is")
    if not found or isinstance(value, bool):
        raise BadInput(f'{text[:60]!r} is not {what}: write it like "{example}"')
    if found[2].startswith(","):
        raise BadInput(f"the comma in {text!r} is ambiguous: use a point for decimals, or nothing")
    return Decimal(found[1]), found[2].lower().replace(" ", "")


def parse_time(value: object) -> Duration:
    amount, unit = _split(value, "a time", "400ms")
    if unit in ("round", "rounds"):
        return Duration(amount, in_rounds=True)
    if unit in NANOSECONDS:
        return Duration(amount * NANOSECONDS[unit])
    if not unit and not amount:
        return Duration(amount)
    number = _plain(amount)
    fault = f"has the unknown unit {unit!r}" if unit else "needs a unit"
    raise BadInput(f'{value} {fault}: write "{number} rounds", "{number}ms" or "{number}s"')


def time_ns(text: str | None, round_ns: int, otherwise: int = 0) -> int:
    return otherwise if text is None else parse_time(text).ns(round_ns)


def parse_rate(value: object, *, bare_is_bits: bool = False) -> float:
    """In bits a second. iperf3's flags take a bare number as that; a scenario does not."""
    amount, unit = _split(value, "a rate", "12mbit")
    number = _plain(amount)
    if unclear := re.fullmatch(r"([kmg]?)i?b(ps|/s|/sec)?", unit):
        raise BadInput(
            f"{value!r} is ambiguous: tc reads that as bytes a second, and iperf3 as bits. "
            f'Write "{number}{unclear[1]}bit" for bits, or "{_plain(8 * amount)}{unclear[1]}bit" '
            "if you mean bytes"
        )
    found = re.fullmatch(r"([kmg]i?)?(bits?(/s|/sec|ps)?)?", unit)
    if not found or not (unit or bare_is_bits or not amount):
        fault = f"has the unknown unit {unit!r}" if unit else "needs a unit"
        raise BadInput(f'{value} {fault}: write "{number}kbit", "{number}mbit" or "{number}gbit"')
    rate = float(amount * PREFIXES[found[1] or ""])
    if rate > MAX_RATE:
        raise BadInput(f"{value} is above the limit of {format_rate(MAX_RATE)}")
    return rate


def format_rate(rate: float) -> str:
    units = {"gbit": 10**9, "mbit": 10**6, "kbit": 10**3, "bit": 1}
    return _scaled(Decimal(repr(rate)), units, zero="mbit")


def parse_buffer(value: str) -> tuple[Decimal, str]:
    """So many "packets", "B" or "bdp"; or "time", which `parse_time` reads."""
    amount, unit = _split(value, "a buffer's size", "150kB")
    if unit in ("p", "packet", "packets", "pkts"):
        return amount, "packets"
    if unit in ("bdp", "bdps"):
        return amount, "bdp"
    if found := re.fullmatch(r"([kmg]i?)?(b|bytes?)", unit):
        if found[2] == "b" and value.rstrip().endswith("b"):
            raise BadInput(
                f'{value!r} may be bits or bytes: for bytes, write "{value.rstrip()[:-1]}B"'
            )
        return amount * PREFIXES[found[1] or ""], "B"
    if unit in NANOSECONDS or unit in ("round", "rounds"):
        return amount, "time"
    raise BadInput(f'{value!r} is no size of a buffer: write 100, "150kB", "50ms" or "1bdp"')


def spell_buffer(value: str) -> str:
    amount, unit = parse_buffer(value)
    return str(parse_time(value)) if unit == "time" else _plain(amount) + unit


def parse_cost(value: object) -> Cost:
    amount, unit = _split(value, "an amount for each unit of time", "4/round")
    per = unit.removeprefix("/") if unit.startswith("/") else unit.removeprefix("per")
    if per != unit and per in ("round", "rounds"):
        return Cost(amount, per_round=True)
    if per != unit and per in NANOSECONDS:
        return Cost(amount * 10**9 / NANOSECONDS[per])
    if not unit and not amount:
        return Cost(amount)
    number = _plain(amount)
    raise BadInput(f'{value} needs a unit of time: write "{number}/round" or "{number}/ms"')
