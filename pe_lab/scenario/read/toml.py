"""A scenario's file, as plain data with its keys in lower case."""

import re
import sys
import tomllib
from pathlib import Path
from typing import Any

from pe_lab.scenario.read.text import read_text
from pe_router.errors import BadInput

MAX_BYTES = 1 << 20
_BOOLEAN = re.compile(r"^(\s*[\w.]+\s*=\s*)(true|false)\b", re.IGNORECASE | re.MULTILINE)


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """The data, and the text in which to look for a fault's line."""
    text, guessed = read_text(path, MAX_BYTES)
    try:
        data = _lower_keys(tomllib.loads(_BOOLEAN.sub(lambda m: m[1] + m[2].lower(), text)), path)
    except BadInput:
        raise
    except (ValueError, RecursionError) as error:
        raise BadInput(_syntax_fault(path, text, error)) from None
    if not data:
        raise BadInput(f"{path} sets nothing: is it the right file?")
    if guessed and not str(data).isascii():
        print(f"warning: {path} is not UTF-8, and was read as Windows-1252", file=sys.stderr)
    return data, text


def _lower_keys(value: Any, path: Path) -> Any:
    if isinstance(value, list):
        return [_lower_keys(entry, path) for entry in value]
    if not isinstance(value, dict):
        return value
    lowered: dict[str, Any] = {}
    for key, entry in value.items():
        if key.lower() in lowered:
            raise BadInput(f'{path}: "{key}" is also written in another letter case: use one')
        verbatim = key.lower() in ("options", "traces")
        lowered[key.lower()] = entry if verbatim else _lower_keys(entry, path)
    return lowered


def _syntax_fault(path: Path, text: str, error: Exception) -> str:
    found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
    if not found:
        return f"{path}: this is not TOML: {str(error)[:100]}"
    line = text.split("\n")[int(found[2]) - 1].strip()
    key, equals, value = line.partition("#")[0].partition("=")
    hint = "check its TOML syntax"
    if re.search("[“”‘’]", line):  # noqa: RUF001
        hint = 'use straight quotes (")'
    elif "\u00a0" in line:
        hint = "it holds a no-break space: type a plain one"
    elif "overwrite" in found[1] or "twice" in found[1]:
        hint = "it is already set above, so remove one"
    elif re.fullmatch(r"\s*\d+,\d+\s*", value):
        hint = "use a point for decimals"
    elif equals and value.strip() and not re.search("[\"'[{]", value):
        hint = f'put the value in quotes: {key.strip()} = "{value.strip()}"'
    return f"{path}:{found[2]}: cannot read {line[:60]!r} ({found[1].lower()}); {hint}"
