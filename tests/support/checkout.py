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
    env = dict(os.environ)
    for name, variable in (("cython-cache", "PE_CYTHON_CACHE"), ("ccache", "CCACHE_DIR")):
        if (ROOT / "build" / name).exists():
            shutil.copytree(ROOT / "build" / name, folder / name)
        env[variable] = str(folder / name)
    return env | ({"CC": "ccache gcc", "CCACHE_NOHASHDIR": "1"} if shutil.which("ccache") else {})
