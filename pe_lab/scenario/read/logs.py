"""Logs of a link's throughput or delay over time, and the packed form that a scenario keeps.

Each row's value holds until the next row, the last for as long as the one before it, and then the
log repeats. A unit is never guessed. Only two bare columns need none: they are the format in which
throughput logs circulate, of seconds and Mbit/s.
"""

import base64
import binascii
import struct
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from statistics import median

from pe_lab.scenario import units
from pe_lab.scenario.read import headings
from pe_lab.scenario.read.columns import MAX_ROWS, Columns, read_columns, split
from pe_lab.scenario.read.text import read_text
from pe_router.economy.terms import MAX_DELAY
from pe_router.errors import BadInput
from pe_router.link.settings import MAX_RATE, MIN_RATE

MAX_BYTES = 64 << 20
PACKED = "log:"
"""How a packed log begins, and no packed Mahimahi trace can."""
_ROW = struct.Struct("<qd")
_LONGEST = 10**18
_LONGEST_BARE_GAP = 30 * headings.SECOND
"""Rows further apart than this, with no unit, may well be in milliseconds."""
_RATE_HEADER = 'name the columns with their units, as in "time_s,rate_kbps"'
_DELAY_HEADER = 'name the columns with their units, as in "time_s,delay_ms"'


@dataclass(frozen=True)
class Log:
    steps: Sequence[tuple[int, float]]
    """Nanoseconds from the first row, each with bits a second or nanoseconds of delay."""
    lap: int

    def mean(self) -> float:
        rows = pairwise([*self.steps, (self.lap, 0.0)])
        return sum((end - start) * value for (start, value), (end, _) in rows) / self.lap


def read_rates(path: Path, text: str) -> Log:
    table = _with_commented_header(read_columns(path, text), headings.is_rate)
    if table.header is None:
        log = _bare_rates(table)
    else:
        column = _column(table, "rate", headings.is_rate, _RATE_HEADER)
        try:
            unit = headings.rate_unit(table.header[column])
        except BadInput as error:
            raise BadInput(f"{path}:{table.header_line}: {error}") from None
        log = _log(table, _times(table, column, _RATE_HEADER), _rates(table, column, unit or 0))
    if log.mean() < MIN_RATE:
        raise BadInput(f"{path}: its mean rate is below the limit of {units.format_rate(MIN_RATE)}")
    return log


def read_delays(path: Path) -> Log:
    text = read_text(path, MAX_BYTES)[0]
    table = _with_commented_header(read_columns(path, text), headings.is_delay)
    if table.header is None:
        raise BadInput(f"{path}: what are its units? In a first line, {_DELAY_HEADER}")
    cure = f"{_DELAY_HEADER}. A delay is one way, so halve a round trip"
    column = _column(table, "delay", headings.is_delay, cure)
    unit = headings.time_unit(table.header[column])
    if unit is None:
        raise _no_unit(table, table.header[column], _DELAY_HEADER)
    delays = _values(table, column, unit, MAX_DELAY, f"{MAX_DELAY / 1e9:.0f} s")
    return _log(table, _times(table, column, _DELAY_HEADER), delays)


def _with_commented_header(table: Columns, is_wanted: Callable[[str], bool]) -> Columns:
    """NumPy and gnuplot write the header as a comment."""
    for number, remark in table.remarks[-1:] if table.header is None else ():
        names = split(remark.lstrip("# \t"), table.separator)
        if len(names) == table.width and any(map(is_wanted, names)):
            return replace(table, header=names, header_line=number)
    return table


def _bare_rates(table: Columns) -> Log:
    if table.width != 2:
        question = f"which of its {table.width} columns are the time and the rate?"
        raise BadInput(f"{table.path}: {question} In a first line, {_RATE_HEADER}")
    for number, remark in table.remarks:
        if headings.mentions_other_units(remark):
            question = "this line speaks of units: are the columns not seconds and Mbit/s?"
            raise BadInput(f"{table.path}:{number}: {question} In a header, {_RATE_HEADER}")
    times = [round(time * headings.SECOND) for time in table.numbers(0)]
    gap = median([later - earlier for earlier, later in pairwise(sorted(set(times)))] or [0])
    if not table.has_dates(0) and (gap > _LONGEST_BARE_GAP or times[0] > 10**11 * headings.SECOND):
        question = f"are its times seconds? Its rows would be {gap / 1e9:g} s apart."
        raise BadInput(f"{table.path}: {question} In a first line, {_RATE_HEADER}")
    return _log(table, times, _rates(table, 1, headings.MBIT))


def _column(table: Columns, what: str, is_wanted: Callable[[str], bool], cure: str) -> int:
    names = table.header or []
    found = [index for index, name in enumerate(names) if is_wanted(name)]
    if len(found) == 1:
        return _plain_unit(table, found[0])
    listed = ", ".join(repr(names[index][:40]) for index in (found or range(len(names)))[:12])
    question = f"which of {listed} is the {what}"
    ending = "? Rename or remove the others" if found else f", and in what unit? Please {cure}"
    raise BadInput(f"{table.path}:{table.header_line}: {question}{ending}")


def _plain_unit(table: Columns, column: int) -> int:
    heading = (table.header or [])[column]
    if headings.has_factor(heading):
        raise BadInput(
            f"{table.path}:{table.header_line}: does {heading[:40]!r} scale its unit? Multiply the "
            "column out, and name the unit alone"
        )
    return column


def _no_unit(table: Columns, heading: str, cure: str) -> BadInput:
    question = f"what is the unit of {heading[:40]!r}?"
    return BadInput(f"{table.path}:{table.header_line}: {question} Please {cure}")


def _times(table: Columns, value_column: int, cure: str) -> list[int]:
    names = table.header or []
    if len(names) == 2 and not headings.is_span(names[1 - value_column]):
        column = _plain_unit(table, 1 - value_column)
    else:
        column = _column(table, "time", headings.is_clock, cure)
    unit = headings.SECOND if table.has_dates(column) else headings.time_unit(names[column])
    if unit is None:
        raise _no_unit(table, names[column], cure)
    return [round(time * unit) for time in table.numbers(column)]


def _rates(table: Columns, column: int, unit: int) -> list[float]:
    limit = units.format_rate(MAX_RATE)
    hint = f". If it is not in Mbit/s, {_RATE_HEADER}" if table.header is None else ""
    return _values(table, column, unit, MAX_RATE, limit + hint)


def _values(table: Columns, column: int, unit: int, most: float, limit: str) -> list[float]:
    values = []
    for (number, _), value in zip(table.rows, table.numbers(column), strict=True):
        values.append(float(value * unit))
        if not 0 <= values[-1] <= most:
            fault = "cannot be negative" if value < 0 else f"is above the limit of {limit}"
            raise BadInput(f"{table.path}:{number}: {value} {fault}")
    return values


def _log(table: Columns, times: list[int], values: list[float]) -> Log:
    """Of rows with the same time, the last holds."""
    for (number, _), (earlier, later) in zip(table.rows[1:], pairwise(times), strict=True):
        if later < earlier:
            raise BadInput(f"{table.path}:{number}: the log runs backwards: sort its rows by time")
    steps = list(dict(zip((time - times[0] for time in times), values, strict=True)).items())
    if len(steps) < 2 or steps[-1][0] > _LONGEST:
        fault = "its rows all have the same time" if len(steps) < 2 else "it spans over 30 years"
        raise BadInput(f"{table.path}: {fault}: is its time in the right column and unit?")
    return Log(steps, 2 * steps[-1][0] - steps[-2][0])


def pack(log: Log) -> str:
    """Each step's length and value, as a little-endian integer and double, deflated, in base 64."""
    rows = pairwise([*log.steps, (log.lap, 0.0)])
    data = b"".join(_ROW.pack(end - start, value) for (start, value), (end, _) in rows)
    return PACKED + base64.b64encode(zlib.compress(data)).decode()


@lru_cache(maxsize=4)  # many links may share one
def unpack(packed: str) -> Log:
    steps, lap = [], 0
    try:
        deflated = base64.b64decode(packed.removeprefix(PACKED))
        inflater = zlib.decompressobj()
        rows = list(_ROW.iter_unpack(inflater.decompress(deflated, MAX_ROWS * _ROW.size + 1)))
    except (binascii.Error, zlib.error, ValueError, struct.error) as error:
        raise BadInput("a stored log is damaged") from error
    for span, value in rows:
        steps.append((lap, value))
        lap += span
    sound = all(span > 0 and 0 <= value <= max(MAX_RATE, MAX_DELAY) for span, value in rows)
    if not (inflater.eof and sound and 0 < lap <= 2 * _LONGEST):
        raise BadInput("a stored log is damaged")
    return Log(tuple(steps), lap)
