"""Mounts that only the calling thread, and the programs that it starts, can see."""

import ctypes
import os

from pe_lab.engines.testbed import netns

_CLONE_NEWNS = 0x20000
_MS_BIND, _MS_REC, _MS_SLAVE = 1 << 12, 1 << 14, 1 << 19
_MNT_DETACH = 2
_libc = ctypes.CDLL(None, use_errno=True)


def _mount(source: str, place: str, kind: str, flags: int) -> None:
    words = map(os.fsencode, (source, place, kind))
    netns.check(_libc.mount(*words, ctypes.c_ulong(flags), None))


def make_private() -> None:
    """Call this first. After it, no mount of ours reaches the machine."""
    netns.unshare(_CLONE_NEWNS)
    _mount("none", "/", "none", _MS_REC | _MS_SLAVE)


def cover_file(place: str, source: str) -> None:
    _mount(source, place, "none", _MS_BIND)


def cover_folder(place: str) -> None:
    """Hide a folder under an empty one, in memory."""
    _mount("tmpfs", place, "tmpfs", 0)


def uncover(place: str) -> None:
    netns.check(_libc.umount2(os.fsencode(place), _MNT_DETACH))
