"""A copy of the source tree, to build in."""

import shutil

from support.commands import ROOT

_MADE = (".git", ".venv", "build", "dist", "*.egg-info", "__pycache__", ".*_cache", ".hypothesis")


def copy_checkout(to, with_binaries=False):
    patterns = shutil.ignore_patterns(*_MADE, *([] if with_binaries else ["*.so"]))

    def ignore(folder, names):
        return patterns(folder, names) | ({"results"} if folder == str(ROOT) else set())

    return shutil.copytree(str(ROOT), to, symlinks=True, ignore=ignore)
