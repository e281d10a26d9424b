"""Process 1 of a command's PID namespace: it starts the command on time, and stops it on time.

The command cannot be process 1 itself, for that process gets only the signals that it handles.
When this one ends, the kernel kills all the others.

It runs as a script, with the command as its arguments, and imports nothing of ours. Standard input
is a socket to its agent, with a JSON message each way in turn: it is ready; the start and the stop,
on the monotonic clock; the outcome. If the agent closes its end, that is a stop too.
"""

import contextlib
import ctypes
import errno
import json
import os
import select
import signal
import socket
import stat
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import Any

_GRACE = 2_000_000_000
"""How long a stopped command has to write its results."""
_WATCH_EVERY = 2_000_000
_EVERYONE_ELSE = -1
_SYS_PIDFD_GETFD = 438
_MS_RDONLY, _MS_NOSUID_NODEV_NOEXEC = 1, 14
_NETWORK_FAMILIES = socket.AF_INET, socket.AF_INET6, socket.AF_PACKET
_libc = ctypes.CDLL(None, use_errno=True)


def _mount(kind: str, place: str) -> bool:
    """A user namespace may mount it only read-only if the machine's own is."""
    for flags in (_MS_NOSUID_NODEV_NOEXEC, _MS_NOSUID_NODEV_NOEXEC | _MS_RDONLY):
        if not _libc.mount(kind.encode(), place.encode(), kind.encode(), flags, None):
            return True
    return False


def mount_own() -> list[str]:
    """Mount the /proc and /sys of our namespaces, and return those that could not be."""
    places = {"proc": "/proc", "sysfs": "/sys"}
    return [place for kind, place in places.items() if not _mount(kind, place)]


def _signal_all(number: int) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.kill(_EVERYONE_ELSE, number)


def _sockets_of(pid: int) -> Iterator[socket.socket]:
    """Copies of the process's sockets, each open until the next is asked for."""
    pidfd = os.pidfd_open(pid)
    try:
        for name in os.listdir(f"/proc/{pid}/fd"):
            fd = _libc.syscall(_SYS_PIDFD_GETFD, pidfd, int(name), 0)
            if fd < 0:
                if (code := ctypes.get_errno()) != errno.EBADF:  # which means closed meanwhile
                    raise OSError(code, os.strerror(code))
            elif stat.S_ISSOCK(os.fstat(fd).st_mode):
                with socket.socket(fileno=fd) as sock:
                    yield sock
            else:
                os.close(fd)
    finally:
        os.close(pidfd)


def _silence_sockets() -> set[int]:
    """Make the namespace's network sockets send no more, and return their inodes.

    Killing their owner would not do: TCP would go on to send the megabytes that it had been given.
    """
    inodes = set()
    for pid in (int(name) for name in os.listdir("/proc") if name.isdigit() and name != "1"):
        with contextlib.suppress(ProcessLookupError, FileNotFoundError):
            for sock in _sockets_of(pid):
                if sock.family in _NETWORK_FAMILIES:
                    inodes.add(os.fstat(sock.fileno()).st_ino)
                    if sock.type == socket.SOCK_STREAM:
                        _libc.connect(sock.fileno(), bytes(16), 16)  # AF_UNSPEC resets it
                    with contextlib.suppress(OSError):  # it acts even if it says "not connected"
                        sock.shutdown(socket.SHUT_WR)
    return inodes


class Supervisor:
    def __init__(self, agent: socket.socket, has_own_proc: bool) -> None:
        self._agent = agent
        self._has_own_proc = has_own_proc
        self._child_ended, alarm = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        signal.set_wakeup_fd(alarm, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        signal.signal(signal.SIGINT, lambda *_: None)  # if ignored, the command would inherit that
        self._status: int | None = None
        self.outcome: dict[str, Any] = {"status": None, "start": None, "end": None, "fault": ""}

    def run(self, words: list[str], start: int, stop: int | None) -> None:
        if (stop is not None and stop <= start) or _wait([self._agent.fileno()], start):
            return
        try:
            self._command = _spawn(words)
        except OSError as error:
            print(f"cannot run {words[0]}: {error.strerror}", file=sys.stderr)
            self.outcome["status"] = 126  # as a shell has it
            return
        self.outcome["start"] = time.monotonic_ns()
        while self._status is None:
            if _wait([self._child_ended, self._agent.fileno()], stop) != [self._child_ended]:
                break
            self._reap()
        self._reap()
        self.outcome |= {"status": self._status, "end": time.monotonic_ns()}
        if self._status is None:
            self._stop()

    def _reap(self) -> bool:
        """Orphans become our children too. True if any process is left."""
        with contextlib.suppress(BlockingIOError):
            os.read(self._child_ended, 4096)
        try:
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if ended[0] == self._command.pid:
                    self._status = os.waitstatus_to_exitcode(ended[1])
        except ChildProcessError:
            return False
        return True

    def _stop(self) -> None:
        """Cut it off, and then let it write its results, unless it turns to the network again."""
        _signal_all(signal.SIGSTOP)  # so that it hears of the stop before it finds its sockets dead
        if not self._has_own_proc:
            self.outcome["fault"] = "it has no /proc of its own"
            return
        try:
            silenced = _silence_sockets()
        except OSError as error:
            self.outcome["fault"] = str(error.strerror)
            return
        self.outcome["end"] = now = time.monotonic_ns()
        _signal_all(signal.SIGINT)
        _signal_all(signal.SIGCONT)
        with contextlib.suppress(OSError):
            while self._reap() and time.monotonic_ns() < now + _GRACE:
                _wait([self._child_ended], time.monotonic_ns() + _WATCH_EVERY)
                if _silence_sockets() - silenced:
                    break


def _wait(fds: list[int], until: int | None) -> list[int]:
    """The descriptors that are readable by then."""
    while True:
        left = 1.0 if until is None else max(until - time.monotonic_ns(), 0) / 1e9
        # The kernel may add a thousandth to a timeout, so none is long.
        if (ready := select.select(fds, [], [], min(left, 1.0))[0]) or left < 1.0:
            return ready


def _spawn(words: list[str]) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(words, stdin=subprocess.DEVNULL, process_group=0)
    except OSError as error:
        if error.errno != errno.ENOEXEC:
            raise
        return _spawn(["/bin/sh", *words])  # a script with no #! line, as execvp treats it


def main() -> None:
    if os.getpid() != 1:
        sys.exit("the supervisor signals every process, so it needs a PID namespace of its own")
    agent = socket.socket(fileno=0)
    not_mounted = mount_own()
    supervisor = Supervisor(agent, has_own_proc="/proc" not in not_mounted)
    with contextlib.suppress(ConnectionError):  # the agent was killed
        agent.send(json.dumps({"not_mounted": not_mounted}).encode())
        if schedule := agent.recv(4096):
            supervisor.run(sys.argv[1:], *json.loads(schedule))
        agent.send(json.dumps(supervisor.outcome).encode())


if __name__ == "__main__":
    main()
