"""Tables of cases, written as text: settings as `--set` takes them, and what should be said."""

import re
import tomllib

import pytest


def settings(text):
    """Of `key=value; key=value`. A key with no value is removed."""

    def read(value):
        try:
            return tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            return value or None

    pairs = (entry.strip().partition("=") for entry in text.split(";") if entry.strip())
    return {key: read(value) for key, _, value in pairs}


def each_case(table):
    """Runs a test with each case's `given` and the list of what is `expected`.

    A case begins at the margin. Each thing expected follows a `->`, there or on indented lines.
    """
    cases = [" ".join(case.split()).split("->") for case in re.split(r"\n(?=\S)", table.strip())]
    rows = [(given.strip(), [each.strip() for each in expected]) for given, *expected in cases]
    return pytest.mark.parametrize(("given", "expected"), rows, ids=[row[0][:70] for row in rows])


def assert_said(lines, patterns):
    """Just these, in this order. A `…` stands for any words, but not for a value that was lost."""
    assert len(lines) == len(patterns), lines
    for line, pattern in zip(lines, patterns, strict=True):
        assert re.fullmatch(".*".join(map(re.escape, pattern.split("…"))), line), (line, pattern)
        assert "None" not in line
