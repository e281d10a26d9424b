"""The CSV files of an output folder."""

import csv
from functools import cached_property

import numpy as np

_TEXT = {"flow", "fate", "link", "event", "seller_flow", "buyer_flow", "currency", "reason"}


def as_written(cell):
    """Without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell


class Rows:
    """Columns as attributes. A time loses the unit from its name, and is in nanoseconds."""

    def __init__(self, **columns):
        self.__dict__ = columns

    def __getitem__(self, chosen):
        return Rows(**{name: column[chosen] for name, column in vars(self).items()})

    def __len__(self):
        return len(next(iter(vars(self).values())))

    def plus(self, **columns):
        return Rows(**vars(self) | columns)


def _column(name, cells):
    if name in _TEXT or name == "connection":
        return name, np.array(list(map(as_written, cells)), dtype=str)
    numbers = np.array([float(cell or "nan") for cell in cells])
    stem, _, unit = name.rpartition("_")
    return (stem, np.rint(numbers * {"s": 1e9, "ms": 1e6}[unit])) if stem else (name, numbers)


def read_log(paths):
    """Files with the same columns, as one."""
    rows = []
    for path in paths:
        with path.open(newline="", encoding="utf-8") as file:
            names, *more = csv.reader(file)
        rows += more
    columns = zip(*rows, strict=True) if rows else [()] * len(names)
    return Rows(**dict(map(_column, names, columns)))


class Logs:
    def __init__(self, folder):
        self.folder = folder
        self.packets = read_log(sorted(folder.glob("packets*.csv")))
        self.trades = read_log(sorted(folder.glob("trades*.csv")))

    @cached_property
    def hosts(self):
        return read_log([self.folder / "hosts.csv"])


def _cell(text):
    try:
        return float(text)
    except ValueError:
        return {"": None, "True": True, "False": False}.get(text, as_written(text))


def read_table(path):
    """A list of rows. An empty cell is None."""
    with path.open(newline="", encoding="utf-8") as file:
        return [{name: _cell(text) for name, text in row.items()} for row in csv.DictReader(file)]
