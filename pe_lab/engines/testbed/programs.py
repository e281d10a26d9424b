"""Finds the system's programs, whatever sudo has done to PATH."""

import os
import shutil
import sys
from pathlib import Path

from pe_router.errors import Failure

_PACKAGES = {"ip": "iproute2", "tc": "iproute2", "unshare": "util-linux", "nft": "nftables"}


def search_path() -> str:
    """PATH, then the folder that holds `pe`, then the system's folders."""
    folders = [*os.get_exec_path(), str(Path(sys.executable).parent)]
    folders += ["/usr/local/sbin", "/usr/sbin", "/sbin", "/usr/bin", "/bin"]
    return os.pathsep.join(dict.fromkeys(folders))


def find(program: str) -> str | None:
    return shutil.which(program, path=search_path())


def require(program: str) -> str:
    if path := find(program):
        return path
    raise Failure(f"{program} is not installed: apt-get install {_PACKAGES.get(program, program)}")
