"""A table of numbers as people save it: any separator, a title, a header, decimal commas."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from statistics import mode

from pe_router.errors import BadInput

MAX_ROWS = 1_000_000
_NUMBER = re.compile(r"[-+]?(\d{1,30}[.,]?\d{0,30}|[.,]\d{1,30})([eE][-+]?\d{1,2})?", re.ASCII)
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d")
_CLOCK = re.compile(r'"?\d+[:/.-]\d+[:/.-]?')
COMMENT = re.compile(r"#(?!N/A\b|[A-Z/0]+[!?]|#{2,}[\t,;] ?\d)")
"""What begins with #, but for a spreadsheet's error, such as #DIV/0!."""
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

Line = tuple[int, str]
"""With its number in the file."""


@dataclass(frozen=True)
class Columns:
    path: Path
    remarks: list[Line]
    """What stands above the numbers, but for the header: titles and comments."""
    header: list[str] | None
    header_line: int
    rows: list[Line]
    separator: str | None
    """None for spaces."""
    width: int

    def cells(self, column: int) -> list[str]:
        cells = []
        for number, line in self.rows:
            row = split(line, self.separator)
            if not column < len(row) <= self.width:
                fault = f"{line[:40]!r} does not have {self.width} columns"
                raise BadInput(f"{self.path}:{number}: {fault}: mend the row, or remove it")
            cells.append(row[column])
        return cells

    def has_dates(self, column: int) -> bool:
        return any(map(_DATE.match, split(self.rows[0][1], self.separator)[column : column + 1]))

    def numbers(self, column: int) -> Iterator[Decimal]:
        """A date and time, as ISO 8601 writes them, count as seconds."""
        cells, dated = self.cells(column), self.has_dates(column)
        self._check_commas(cells)
        for (number, _), cell in zip(self.rows, cells, strict=True):
            value = _seconds(cell) if dated else _decimal(cell)
            if value is None:
                what = "a date and time like the first" if dated else "a plain number"
                fault = f"{cell[:40]!r} is not {what}"
                raise BadInput(f"{self.path}:{number}: {fault}: mend the row, or remove it")
            yield value

    def _check_commas(self, cells: list[str]) -> None:
        """A comma is a decimal one only if some number shows that it cannot mark thousands."""
        commas = [cell for cell in cells if "," in cell]
        if commas and (all(map(_THOUSANDS.fullmatch, commas)) or any("." in c for c in cells)):
            number = self.rows[cells.index(commas[0])][0]
            raise BadInput(
                f"{self.path}:{number}: the comma in {commas[0][:40]!r} is ambiguous: use a point "
                "for decimals, and nothing for thousands"
            )
        point = doubtful_point(cells)
        if point and self.separator != "," and any("," in line for _, line in self.rows):
            number = self.rows[cells.index(point)][0]
            raise BadInput(
                f"{self.path}:{number}: beside decimal commas, the point in {point!r} is "
                "ambiguous: use a point for all decimals, and nothing for thousands"
            )


def doubtful_point(cells: Iterable[str]) -> str | None:
    """The first number with a point, if every such point could mark thousands."""
    points = [cell for cell in cells if "." in cell]
    grouped = all(_THOUSANDS.fullmatch(cell.replace(".", ",")) for cell in points)
    return points[0] if points and grouped else None


def _decimal(cell: str) -> Decimal | None:
    return Decimal(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def _seconds(cell: str) -> Decimal | None:
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return None
    since = moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH
    return since // since.resolution * Decimal("1e-6")


def split(line: str, separator: str | None) -> list[str]:
    """Without the empty cells that a spreadsheet leaves at the end."""
    if separator is None:  # a unit in brackets belongs to the word before it
        cells = [cell.strip('"') for cell in re.split(r"\s+(?![\s(\[])", line)]
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(line: str) -> str | None:
    if mark := next((mark for mark in ";\t|" if mark in line), None):
        return mark
    words = line.split()
    if len(words) > 1 and all(_NUMBER.fullmatch(word) and word[-1] != "," for word in words):
        return None
    return "," if "," in line else None


def _is_data(line: str) -> bool:
    """A header has no number among its cells. A title may, but does not begin with one."""
    separator = _separator(line)
    cells = split(line, separator)
    numeric = [bool(_NUMBER.fullmatch(cell) or _DATE.match(cell)) for cell in cells]
    return any(numeric[:1]) or (separator is not None and sum(numeric) > 1)


def read_columns(path: Path, text: str) -> Columns:
    above: list[Line] = []
    rows: list[Line] = []
    for number, whole in enumerate(io.StringIO(text), 1):
        line = whole.strip(" \n\u00a0")
        if not line.strip(' \t,;|"'):
            continue
        if not rows and (COMMENT.match(line) or not _is_data(line)):
            above.append((number, line))
        elif not COMMENT.match(line):
            rows.append((number, line))
        if len(rows) > MAX_ROWS:
            raise BadInput(f"{path} is past the limit of {MAX_ROWS:,} rows")
    for number, line in above if len(rows) < 2 else ():
        if _CLOCK.match(line):
            raise BadInput(
                f"{path}:{number}: cannot read the time in {line[:40]!r}: write a number, or a "
                'date and time as in "2024-05-01 12:00:00" with a comma or a tab after it'
            )
    if len(rows) < 2:
        raise BadInput(f"{path}: a log needs at least two rows, each with a time and a value")
    separator = mode(_separator(line) for _, line in rows[:20])
    width = len(split(rows[0][1], separator))
    plain = [line for line in above if not COMMENT.match(line[1])]
    for number, line in plain[-1:]:
        header = split(line, separator)
        if len(header) == width and any(map(_NUMBER.fullmatch, header)):
            fault = f"{line[:40]!r} is neither a header nor a row of numbers"
            raise BadInput(f"{path}:{number}: {fault}: mend it, or remove it")
        if len(header) >= width and (separator or len(header) == width):
            above.remove((number, line))
            return Columns(path, above, header, number, rows, separator, len(header))
    return Columns(path, above, None, 0, rows, separator, width)
