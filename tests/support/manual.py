"""Follows a page of the manual as a reader would."""

import os
import re
import sys
from pathlib import Path
from typing import NamedTuple

from support.commands import PE, ROOT, run


class Block(NamedTuple):
    language: str
    text: str
    file: str | None
    """Where the sentence before it says to save it."""


def blocks(page):
    text = (ROOT / "docs" / page).read_text()
    found = re.findall(r"(?:Save it as `(.+?)`:\n\n)?```(\w*)\n((?:.*\n)*?)```\n", text)
    assert len(found) * 2 == text.count("```")
    return [Block(language, body, file or None) for file, language, body in found]


def follow(page):
    """Save its files, run its commands and code, and check the output that it shows."""
    env = os.environ | {"PATH": f"{Path(PE).parent}:{os.environ['PATH']}"}
    outputs = []
    for language, text, file in blocks(page):
        if file:
            Path(file).write_text(text)
        elif language == "text":
            assert text.rstrip("\n") in outputs[-1]
        else:
            program = {"sh": ["bash", "-e", "-c"], "python": [sys.executable, "-c"]}[language]
            done = run(*program, re.sub(r"(?m)^sudo ", "", text), env=env)
            outputs.append(done.stdout + done.stderr)
    return outputs
