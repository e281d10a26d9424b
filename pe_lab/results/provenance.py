"""What made a result: the release, the checkout's commit, and the plug-ins."""

import os
import platform
import subprocess
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pe_lab.results.figures.model import Versions
from pe_lab.scenario.plan import Plan
from pe_lab.scenario.schema.plugin_names import plugin_names
from pe_router import compiled, plugins


def versions(plan: Plan) -> Versions:
    """The versions behind a run that has just been made, with its plug-ins as they were loaded."""
    names = plugin_names(plan.scenario.spelt_out())
    digests = {name: plugins.digest_as_loaded(name, plan.scenario.folder) for name in names}
    return {
        "packeteconomy": _release(),
        "python": platform.python_version(),
        "kernel": platform.release(),
        "commit": commit(),
        "plugins": {name: digest for name, digest in digests.items() if digest},
    }


@cache
def _release() -> str:
    return version("packeteconomy")


@cache
def commit() -> str | None:
    """Our checkout's commit, with -dirty if a tracked file changed. None if git cannot tell."""
    root = Path(compiled.ROOT)
    if not (compiled.in_checkout() and (root / ".git").exists()):
        return None
    # A repository's settings can name programs to run, so root asks as the repository's owner.
    owner = (root / ".git").stat()
    identity: dict[str, Any] = {}
    if os.geteuid() == 0 and owner.st_uid != 0:
        identity = {"user": owner.st_uid, "group": owner.st_gid, "extra_groups": []}
    status = ["status", "--porcelain=v2", "--branch", "--untracked-files=no"]
    try:
        lines = subprocess.check_output(
            ["git", "--no-optional-locks", *status],
            cwd=root,
            env={
                "PATH": os.environ.get("PATH", os.defpath),
                "GIT_CEILING_DIRECTORIES": str(root.parent),
            },
            stdin=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            timeout=30,
            **identity,
        ).splitlines()
    except (OSError, subprocess.SubprocessError):
        return None
    head = next(line.split()[-1] for line in lines if line.startswith(b"# branch.oid"))
    if head == b"(initial)":
        return None
    dirty = any(not line.startswith(b"#") for line in lines)
    return str(head.decode()) + ("-dirty" if dirty else "")
