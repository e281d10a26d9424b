"""Reads a text file however it was saved: the one place where input is decoded."""

import codecs
from pathlib import Path

from pe_router.errors import BadInput

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, limit: int) -> tuple[str, bool]:
    """The text, with plain newlines, and whether its encoding had to be guessed."""
    try:
        if path.is_file() and path.stat().st_size > limit:
            data = None
        else:
            with path.open("rb") as file:
                data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise BadInput(f"cannot read {path}: {getattr(error, 'strerror', error)}") from error
    if data is None or len(data) > limit:
        raise BadInput(f"{path} is larger than the limit of {limit >> 20} MiB")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:  # UTF-16 with no mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text, guessed = data.decode(encoding), False
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise BadInput(f"{path} is damaged {encoding.upper()}: save it as UTF-8") from error
        text, guessed = data.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise BadInput(f"{path} is not a text file")
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n"), guessed
