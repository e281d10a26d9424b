"""CSV that a spreadsheet opens as data: users' text never becomes a formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping


def as_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would evaluate."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        if re.fullmatch(r"-\d+(\.\d+)?", cell):  # a negative number is only a number
            return cell
        return "'" + cell
    return cell


def from_text(cell: str) -> str:
    """Take that apostrophe off again."""
    return cell[1:] if cell and as_text(cell[1:]) == cell else cell


def to_csv(rows: Iterable[Mapping[str, object]]) -> str:
    """The columns are every row's keys, in the order first met. None is an empty cell."""
    rows = list(rows)
    columns = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(as_text, columns))
    writer.writerows([as_text(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()
