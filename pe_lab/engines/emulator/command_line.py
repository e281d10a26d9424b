"""The words of a scenario's command: where its program is, and what its writer may not expect."""

import os
import re
import shlex
from collections.abc import Sequence

from pe_lab.engines.testbed import programs
from pe_router.errors import BadInput

SHELLS = ("sh", "bash", "dash", "zsh", "ksh", "fish")
# An operator, a redirection, a word that ends a command, or a variable. A word with a space in it
# was quoted, and is more likely a script for the program to read.
_SHELL_SYNTAX = re.compile(r"\|\|?|&&?|[0-9&]?[<>]\S*|\S*;|\S*\$[A-Za-z_{(]\S*")


def locate(program: str, folder: str) -> str:
    """A relative path leads from the scenario's folder, or failing that from the current one."""
    if "/" not in program:
        if found := programs.find(program):
            return found
        if any(os.path.isfile(os.path.join(place, program)) for place in (folder, "")):
            raise BadInput(f"there is no program {program!r} in PATH: write ./{program}")
        raise BadInput(f"there is no program {program!r}: install it")
    for path in (os.path.join(folder, program), program):
        if os.path.isfile(path):
            if not os.access(path, os.X_OK):
                raise BadInput(f"{program} is not executable: chmod +x {shlex.quote(path)}")
            return path
    where = "" if os.path.isabs(program) else ", beside the scenario or in the current folder"
    raise BadInput(f"there is no program {program!r}{where}")


def advice(label: str, words: Sequence[str], folder: str) -> str:
    """A warning for the result, or "" if the command will do what it seems to."""
    sentences = []
    has_shell = any(os.path.basename(word) in SHELLS for word in words)
    meant_for_shell = [word for word in words if _SHELL_SYNTAX.fullmatch(word)]
    if meant_for_shell and not has_shell:
        sentences.append(
            f"No shell runs {label}, so {meant_for_shell[0]!r} is passed to it as a plain word. "
            """For a shell, write ["sh", "-c", "…"]; what it prints is kept in any case."""
        )
    here, beside = words[0], os.path.join(folder, words[0])
    both = "/" in here and os.path.isfile(here) and os.path.isfile(beside)
    if both and not os.path.samefile(here, beside):
        sentences.append(
            f"For {label}, {here} is the one in {folder}: give a full path for the one here."
        )
    return " ".join(sentences)
