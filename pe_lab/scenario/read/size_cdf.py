"""A file with the CDF of transfers' sizes, and the packed form that a scenario keeps."""

import re
from itertools import pairwise, takewhile
from pathlib import Path
from typing import NamedTuple

from pe_hosts.flows.sizes import Cdf
from pe_lab.scenario.read.columns import COMMENT, doubtful_point
from pe_lab.scenario.read.text import read_text
from pe_router.errors import BadInput

MAX_BYTES = 10**12
"""Of one transfer."""
_MAX_FILE_BYTES = 1 << 20
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_OTHER_UNIT = re.compile(
    r"(size)?([kmg]i?b(ytes?)?|(kilo|mega|giga)bytes?|[kmg]?bits?|packets?|pkts?|segments?|mss)"
    r"|thousands|millions"
)
_FACTOR = re.compile(r"(?:[*×]|\bx) ?1(?:0+|024|e\d|0\^\d)\b")
_BARE_PREFIX = re.compile(r"[(\[_]([kmg])\b")
_SHARES_FIRST = re.compile(r"\W*(cdf|share|perc|prob|cum|frac)[^,;\t]*[,;\s]\W*(size|bytes)\w*\W*$")
_FEW_BYTES = 1000


class _Row(NamedTuple):
    line: int
    spelt: str
    """The size as it is written."""
    size: float
    share: float


def read_packed(path: Path) -> str:
    text, name = read_text(path, _MAX_FILE_BYTES)[0], str(path)
    says_bytes = _check_unit(text, name)
    rows = _rows(text, name)
    _check_thousands(rows, name)
    cdf = _cdf(rows, name)
    if not says_bytes:
        _check_fractions(rows, name)
    points = zip(cdf.sizes, cdf.shares, strict=True)
    return "\n".join(f"{size!r} {share!r}" for size, share in points)


def unpack(packed: str, name: str) -> Cdf:
    return _cdf(_rows(packed, name), name)


def _before_comment(line: str) -> str:
    return COMMENT.split(line, maxsplit=1)[0]


def _check_unit(text: str, name: str) -> bool:
    """No header may speak of another unit, nor a comment, unless the header says "bytes".

    Returns whether it does.
    """
    above = list(takewhile(lambda line: not re.match(r'[\s"]*\.?\d', line), text.split("\n")))
    says_bytes = "bytes" in " ".join(map(_before_comment, above)).lower()
    for number, line in enumerate(above, 1):
        header = _before_comment(line).lower()
        said = header if says_bytes else line.lower()
        words = re.findall("[a-z]+", re.sub(r"\b([kmg]|kilo|mega|giga) b", r"\1b", said))
        others = [*filter(_OTHER_UNIT.fullmatch, words), *_FACTOR.findall(said)]
        if others := others or _BARE_PREFIX.findall(header):
            raise BadInput(
                f'{name}:{number}: are the sizes in "{others[0]}"? They must be in bytes: convert '
                'them if need be, and write a header such as "size_bytes,cdf"'
            )
        if _SHARES_FIRST.match(header):
            raise BadInput(f"{name}:{number}: are the shares first? Put the sizes before them")
    return says_bytes


def _rows(text: str, name: str) -> list[_Row]:
    """Each line has a size in bytes, and the share or percentage of transfers up to that size."""
    rows = []
    may_be_header = True
    for number, line in enumerate(text.split("\n"), 1):
        cells = re.findall(r'[^\s,;"]+', _before_comment(line))
        if not cells:
            continue
        is_header, may_be_header = may_be_header and not re.search(r"[\d#]", "".join(cells)), False
        if is_header:
            continue
        if len(cells) != 2 or not all(map(_NUMBER.fullmatch, cells)):
            raise BadInput(
                f"{name}:{number}: cannot read {line.strip()[:40]!r}: write two numbers, a size in "
                "bytes and the share of transfers up to that size, with a point for decimals"
            )
        rows.append(_Row(number, cells[0], *map(float, cells)))
    return rows


def _check_thousands(rows: list[_Row], name: str) -> None:
    """Bytes are whole, so a point in a size may well mean something else."""
    if point := doubtful_point(row.spelt for row in rows):
        line = next(row.line for row in rows if row.spelt == point)
        raise BadInput(
            f"{name}:{line}: does the point in {point!r} mark thousands? Write the sizes in whole "
            "bytes, with nothing for thousands"
        )


def _check_fractions(rows: list[_Row], name: str) -> None:
    """Small sizes with fractions are probably kilobytes."""
    broken = next((row for row in rows if not row.size.is_integer()), None)
    if broken and rows[-1].size < _FEW_BYTES:
        raise BadInput(
            f"{name}:{broken.line}: is {broken.spelt[:40]!r} in bytes? Convert the sizes if need "
            'be, and write a header such as "size_bytes,cdf"'
        )


def _cdf(rows: list[_Row], name: str) -> Cdf:
    for earlier, later in pairwise(rows):
        if later.size < earlier.size or later.share < earlier.share:
            message = "a CDF never falls: sort the sizes, and add up shares"
            raise BadInput(f"{name}:{later.line}: {message}")
    sizes, shares = [row.size for row in rows], [row.share for row in rows]
    if not shares or shares[-1] not in (1, 100):
        raise BadInput(f"{name}: a CDF's second column must end at 1, or at 100 for percentages")
    if not 1 < sizes[-1] <= MAX_BYTES:
        raise BadInput(f"{name}: the first column is in bytes, and ends above 1 and within 1000 GB")
    if shares[0]:  # so many have exactly the first size
        sizes, shares = [sizes[0], *sizes], [0.0, *shares]
    return Cdf(tuple(sizes), tuple(share / shares[-1] for share in shares))
