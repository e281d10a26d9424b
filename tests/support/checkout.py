"""A copy of the source tree, to build in."""

import os
import shutil

from support.commands import ROOT, run

_MADE = (".git", ".venv", "build", "dist", "*.egg-info", "__pycache__", ".*_cache", ".hypothesis")


def copy_checkout(to, with_binaries=False):
    patterns = shutil.ignore_patterns(
        *_MADE, *([] if with_binaries else ["*.so", "built-from.txt"])
    )

    def ignore(folder, names):
        return patterns(folder, names) | ({"results"} if folder == str(ROOT) else set())

    return shutil.copytree(str(ROOT), to, symlinks=True, ignore=ignore)


def commit_all(tree):
    """Make the tree a repository of one commit, and return that commit."""
    identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for words in (("init",), ("add", "."), (*identity, "commit", "-m", "Copy")):
        run("git", *words, cwd=tree)
    return run("git", "rev-parse", "HEAD", cwd=tree).stdout.strip()


def building_cheaply(folder):
    """An environment in which builds share their work, starting from that of scripts/setup.sh.

    Both caches go by content, so a build that lacks a file or has another still does its own.
    """
    cython = folder / "cython-cache"
    if (ROOT / "build/cython-cache").exists():
        shutil.copytree(ROOT / "build/cython-cache", cython)
    env = os.environ | {"CFLAGS": "-O0", "PE_CYTHON_CACHE": str(cython)}
    if shutil.which("ccache"):
        env |= {"CC": "ccache gcc", "CCACHE_DIR": str(folder / "ccache"), "CCACHE_NOHASHDIR": "1"}
    return env
