"""Trace files, and the packed form in which a scenario keeps its own copy of a Mahimahi one."""

import base64
import binascii
import io
import re
import sys
import zlib
from array import array
from itertools import accumulate, islice, pairwise
from pathlib import Path

from pe_lab.scenario.read import logs
from pe_lab.scenario.read.columns import COMMENT
from pe_lab.scenario.read.text import read_text
from pe_router.errors import BadInput

MAX_BYTES = 64 << 20
MAX_TIME = 2**32 - 1
_TWO_CELLS = re.compile(r"\S[\s,;|]")
_OTHER_UNIT = re.compile(
    r"\btime(?:s|stamps?)?[ _(\[,:]+(?:are )?(?:in )?"
    r"([uµn]?s|(?:[uµn]|micro|nano)?sec(?:ond)?s?)\b",
    re.IGNORECASE,
)


def read_packed(path: Path) -> str:
    """A file of one column is Mahimahi's, and one of more is a throughput log."""
    text = read_text(path, MAX_BYTES)[0]
    lines = (line.strip() for line in io.StringIO(text))
    first = list(islice((line for line in lines if line and not line.startswith("#")), 20))
    if 2 * sum(bool(_TWO_CELLS.search(line)) for line in first) > len(first):
        return logs.pack(logs.read_rates(path, text))
    return pack(_read_times(path, text))


def _read_times(path: Path, text: str) -> "array[int]":
    """One time in milliseconds a line, never decreasing; each is a chance to deliver 1500 bytes."""
    times = array("I")
    for number, line in enumerate(io.StringIO(text), 1):
        entry = line.strip()
        if not entry or COMMENT.match(entry):
            if not times and (unit := _OTHER_UNIT.search(entry)):
                raise BadInput(
                    f'{path}:{number}: are the times in "{unit[1]}"? A Mahimahi trace has '
                    "milliseconds: convert them, or else remove this line"
                )
            continue
        if not (entry.isascii() and entry.isdigit() and len(entry) < 20) or int(entry) > MAX_TIME:
            raise BadInput(
                f"{path}:{number}: {entry[:40]!r} is not a time: "
                f"write one whole number of milliseconds a line, up to {MAX_TIME}"
            )
        if times and int(entry) < times[-1]:
            raise BadInput(
                f"{path}:{number}: the trace runs backwards, from {times[-1]} to {entry}: "
                "times count from the start, so sort them or add up the gaps"
            )
        times.append(int(entry))
    if not times or times[-1] == 0:
        raise BadInput(f"{path}: the trace has no length: it needs a last time above 0")
    return times


def pack(times: "array[int]") -> str:
    """The gaps as little-endian 32-bit integers, deflated, in base 64."""
    gaps = array("I", [times[0]])
    gaps.extend(later - earlier for earlier, later in pairwise(times))
    if sys.byteorder == "big":
        gaps.byteswap()
    return base64.b64encode(zlib.compress(gaps.tobytes())).decode()


def unpack(packed: str) -> "array[int]":
    try:
        gaps = array("I", zlib.decompressobj().decompress(base64.b64decode(packed), 2 * MAX_BYTES))
        if sys.byteorder == "big":
            gaps.byteswap()
        times = array("I", accumulate(gaps))
    except (binascii.Error, zlib.error, ValueError, OverflowError) as error:
        raise BadInput("a stored trace is damaged") from error
    if not times or times[-1] == 0:
        raise BadInput("a stored trace is empty")
    return times
