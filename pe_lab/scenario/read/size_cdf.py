"""A file with the CDF of transfers' sizes, and the packed form that a scenario keeps."""

import re
from itertools import takewhile
from pathlib import Path

from pe_hosts.flows.sizes import Cdf
from pe_lab.scenario.read.text import read_text
from pe_router.errors import BadInput

MAX_BYTES = 10**12
"""Of one transfer."""
_MAX_FILE_BYTES = 1 << 20
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_OTHER_UNIT = re.compile(
    r"(size)?([kmg]i?b(ytes?)?|(kilo|mega|giga)bytes?|[kmg]?bits?|packets?|pkts?|segments?|mss)"
)


def read_packed(path: Path) -> str:
    cdf = parse_cdf(read_text(path, _MAX_FILE_BYTES)[0], str(path))
    points = zip(cdf.sizes, cdf.shares, strict=True)
    return "\n".join(f"{size!r} {share!r}" for size, share in points)


def _check_unit(text: str, name: str) -> None:
    """No header may speak of another unit, nor a comment, unless the header says "bytes"."""
    above = list(takewhile(lambda line: not re.match(r'[\s"]*\.?\d', line), text.split("\n")))
    header = " ".join(line.partition("#")[0] for line in above).lower()
    for number, line in enumerate(above, 1):
        said = line.partition("#")[0] if "bytes" in header else line
        words = re.findall("[a-z]+", re.sub(r"\b([kmg]|kilo|mega|giga) b", r"\1b", said.lower()))
        if other := next(filter(_OTHER_UNIT.fullmatch, words), None):
            raise BadInput(
                f'{name}:{number}: are the sizes in "{other}"? They must be in bytes: convert '
                'them if need be, and write a header such as "size_bytes,cdf"'
            )


def parse_cdf(text: str, name: str) -> Cdf:
    """Each line has a size in bytes, and the share or percentage of transfers up to that size."""
    sizes: list[float] = []
    shares: list[float] = []
    may_be_header = True
    _check_unit(text, name)
    for number, line in enumerate(text.split("\n"), 1):
        cells = re.findall(r'[^\s,;"]+', line.partition("#")[0])
        if not cells:
            continue
        is_header, may_be_header = may_be_header and not re.search(r"\d", "".join(cells)), False
        if is_header:
            continue
        if len(cells) != 2 or not all(map(_NUMBER.fullmatch, cells)):
            raise BadInput(
                f"{name}:{number}: cannot read {line.strip()[:40]!r}: write two numbers, a size in "
                "bytes and the share of transfers up to that size, with a point for decimals"
            )
        size, share = map(float, cells)
        if sizes and (size < sizes[-1] or share < shares[-1]):
            raise BadInput(f"{name}:{number}: a CDF never falls: sort the sizes, and add up shares")
        sizes.append(size)
        shares.append(share)
    if not shares or shares[-1] not in (1, 100):
        raise BadInput(f"{name}: a CDF's second column must end at 1, or at 100 for percentages")
    if not 1 < sizes[-1] <= MAX_BYTES:
        raise BadInput(f"{name}: the first column is in bytes, and ends above 1 and within 1000 GB")
    if shares[0]:  # so many have exactly the first size
        sizes, shares = [sizes[0], *sizes], [0.0, *shares]
    return Cdf(tuple(sizes), tuple(share / shares[-1] for share in shares))
