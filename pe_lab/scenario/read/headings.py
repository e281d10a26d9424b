"""The unit that a log's column heading states, as in time_s, "rate (kbit/s)" or delay_ms."""

import re

from pe_lab.scenario.units import NANOSECONDS, PREFIXES
from pe_router.errors import BadInput

SECOND, MBIT = 10**9, 10**6
_TIME_UNITS = {name: scale for name, scale in NANOSECONDS.items() if name != "min"}  # or "least"
_TIME_UNITS |= {"nanoseconds": 1, "microseconds": 10**3, "milliseconds": 10**6, "millis": 10**6}
_RATE_UNIT = re.compile(
    r"(?<![a-z])(?:(?P<prefix>[kmg]i?|kilo|mega|giga)[ _]?)?(?P<what>bits?|bytes?|b)"
    r"(?P<per>ps|[ _]?(?:/|_|per)[ _]?s(?:ec(?:ond)?)?)?(?![a-z/])",
    re.IGNORECASE,
)
_CLOCK_WORDS = {"t", "ts", "time", "timestamp", "datetime", "elapsed", "clock", "at", "epoch"}
_RATE_WORDS = {"rate", "throughput", "bandwidth", "capacity", "bw", "speed"}
_SPAN_WORDS = {"duration", "interval", "gap", "delta", "dt", "length", "rtt", "trip"}
_DELAY_WORDS = {"delay", "latency", "owd", "propagation"}
_BOTH_WAYS = {"rtt", "trip", "roundtrip", "ping", "two", "twoway", "2way"}
_PACKET_WORDS = {"packets", "pkts", "pps"}
_FACTOR = re.compile(
    r"(?:[*/×]|\bx)\s*\d|(?<![^\W_])\d[\d.e^]*[\s_]*[x×*]?\s*"
    rf"(?:(?:[kmg]i?|kilo|mega|giga)?(?:b|bits?|bytes?)(?:ps)?|{'|'.join(NANOSECONDS)}|\w+seconds)"
    r"(?![a-z])",
    re.IGNORECASE,
)


def _spaced(heading: str) -> str:
    """timeMs and rateKbps, with a space before the unit."""
    return re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", heading)


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", _spaced(heading).lower())


def _stated_rate(heading: str) -> re.Match[str] | None:
    """Mbit alone may be an amount of data, unless the heading calls it a rate."""
    words = _words(heading)
    for found in _RATE_UNIT.finditer(_spaced(heading)):
        ends_in_bits = found["what"].lower() == "bit" and words[-1] == found[0].lower()
        if found["per"] or (ends_in_bits and not _RATE_WORDS.isdisjoint(words)):
            return found
    return None


def is_rate(heading: str) -> bool:
    return _stated_rate(heading) is not None


def has_factor(heading: str) -> bool:
    """As in "rate (100 kbps)" or "time x10, ms"."""
    return _FACTOR.search(heading) is not None


def is_delay(heading: str) -> bool:
    words = set(_words(heading))
    return bool(words & _DELAY_WORDS) and not words & _BOTH_WAYS


def is_span(heading: str) -> bool:
    """A length of time, as against a reading of the clock."""
    return not (_SPAN_WORDS | _DELAY_WORDS).isdisjoint(_words(heading))


def is_clock(heading: str) -> bool:
    words = set(_words(heading))
    named = bool(words & _CLOCK_WORDS) or (len(words) == 1 and words <= _TIME_UNITS.keys())
    return named and not (is_rate(heading) or is_span(heading))


def time_unit(heading: str) -> int | None:
    """In nanoseconds."""
    words = _words(_RATE_UNIT.sub(" ", _spaced(heading)))
    return next((_TIME_UNITS[word] for word in reversed(words) if word in _TIME_UNITS), None)


def rate_unit(heading: str) -> int | None:
    """In bits a second. Mbps and Mb/s are bits, and MBps and MB/s are bytes."""
    found = _stated_rate(heading)
    if found is None:
        return None
    prefix, what = (found["prefix"] or "").lower(), found["what"]
    scale = PREFIXES[prefix[0] if len(prefix) > 2 else prefix]
    if len(what) > 1:
        return scale * (8 if what.lower().startswith("byte") else 1)
    if found[0].isupper() or (found[0].islower() and found["per"] != "ps"):
        raise BadInput(
            f"is {found[0]!r} bits or bytes? In the heading, write {prefix}bit/s or {prefix}byte/s"
        )
    return scale * (8 if what == "B" else 1)


def mentions_other_units(remark: str) -> bool:
    """Whether a title or a comment speaks of any units but seconds and Mbit/s."""
    rates = [found[0] for found in _RATE_UNIT.finditer(_spaced(remark)) if len(found[0]) > 2]
    in_mbit = [re.fullmatch(r"(?i:m|mega)(b|(?i:bits?))(ps|/s(ec)?)?", rate) for rate in rates]
    times = {_TIME_UNITS.get(word, SECOND) for word in _words(remark) if word != "us"}
    in_packets = not _PACKET_WORDS.isdisjoint(_words(remark)) and not rates
    return not all(in_mbit) or bool(times - {SECOND}) or in_packets
