"""Network namespaces held by file descriptor.

A namespace with no name vanishes with its last descriptor and process, so a private testbed
cannot be left behind, however its owner dies. Every daemon loads this, so it imports little.
"""

import ctypes
import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

if TYPE_CHECKING:
    from subprocess import CompletedProcess

T = TypeVar("T")
CLONE_NEWNET = 0x40000000
_NET_ADMIN, _NET_RAW, _SYS_ADMIN = 12, 13, 21
_libc = ctypes.CDLL(None, use_errno=True)


def check(status: int) -> None:
    if status:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def unshare(kinds: int) -> None:
    """Give the calling thread new namespaces of these kinds."""
    check(_libc.unshare(kinds))


def enter(fd: int) -> None:
    """Move the calling thread into a namespace."""
    check(_libc.setns(fd, CLONE_NEWNET))


def privileged() -> bool:
    """Whether we may make namespaces, configure them and send raw packets."""
    lines = Path("/proc/self/status").read_text().splitlines()
    held = next(int(line.split()[1], 16) for line in lines if line.startswith("CapEff"))
    return all(held >> bit & 1 for bit in (_NET_ADMIN, _NET_RAW, _SYS_ADMIN))


def _in_new_thread(job: Callable[[], T]) -> T:
    from concurrent.futures import ThreadPoolExecutor

    # A thread that ends need not find its way back, which in a user namespace it could not.
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(job).result()


class Namespace:
    def __init__(self, fd: int) -> None:
        self.fd = fd

    @classmethod
    def create(cls) -> Self:
        def make() -> int:
            unshare(CLONE_NEWNET)
            return os.open("/proc/thread-self/ns/net", os.O_RDONLY)

        return cls(_in_new_thread(make))

    @classmethod
    def open(cls, path: Path) -> Self:
        return cls(os.open(path, os.O_RDONLY | os.O_NOFOLLOW))

    def call(self, job: Callable[[], T]) -> T:
        """Run a function inside. The sockets and processes that it makes stay there."""

        def inside() -> T:
            enter(self.fd)
            return job()

        return _in_new_thread(inside)

    def run(self, words: list[str], **options: Any) -> "CompletedProcess[str]":
        """Run a program inside, and keep what it prints. The options are `subprocess.run`'s."""
        import subprocess

        return self.call(lambda: subprocess.run(words, capture_output=True, text=True, **options))

    def name(self, name: str) -> None:
        """Make it known to `ip netns`, which also keeps it alive."""
        from pyroute2 import netns

        self.call(lambda: netns.attach(name, threading.get_native_id()))

    def close(self) -> None:
        os.close(self.fd)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
