"""Process 1 of the PID namespace of `pe shell`'s command, and of its server's.

When this process ends, the kernel kills all the others. It ends when its pipe from the runner
closes, so nothing outlives even a runner that was killed. Each byte on the pipe is a signal to
pass on. Its one argument is a `Program`, in JSON, and its exit status is the program's.
"""

import contextlib
import json
import os
import select
import signal
import sys
from typing import NamedTuple, NoReturn

from pe_lab.engines.emulator.supervisor import mount_own

_EVERYONE_ELSE = -1


class Program(NamedTuple):
    words: list[str]
    user: tuple[int, int, list[int]] | None
    """The user, the group and the further groups to run as."""
    is_server: bool = False
    """A server may go into the background, so it lasts until all its processes have ended."""
    takes_terminal: bool = False
    """A shell needs a process group that it can name, and pe's lies outside its namespace."""


def give_terminal_to_own_group(terminal: int) -> None:
    before = signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # we are in the background until then
    with contextlib.suppress(OSError):  # it may have hung up
        os.tcsetpgrp(terminal, os.getpgrp())
    signal.signal(signal.SIGTTOU, before)


def _become(program: Program) -> NoReturn:
    try:
        for number in (signal.SIGPIPE, signal.SIGXFSZ):  # Python ignores these
            signal.signal(number, signal.SIG_DFL)
        if program.takes_terminal:
            os.setpgid(0, 0)
            give_terminal_to_own_group(0)
        if program.user:
            user, group, groups = program.user
            os.setgroups(groups)
            os.setgid(group)
            os.setuid(user)
        os.execvp(program.words[0], program.words)
    except OSError as error:
        print(f"pe: cannot run {program.words[0]}: {error.strerror}", file=sys.stderr, flush=True)
        os._exit(127 if isinstance(error, FileNotFoundError) else 126)  # as a shell has it


def _supervise(program: Program, runner: int) -> int:
    child_ended, alarm = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
    signal.set_wakeup_fd(alarm, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    if not (child := os.fork()):
        _become(program)
    status = 0
    while True:
        if runner in select.select([runner, child_ended], [], [])[0]:
            if not (request := os.read(runner, 1)):
                return 128 + signal.SIGKILL
            with contextlib.suppress(ProcessLookupError):
                os.kill(_EVERYONE_ELSE if program.is_server else child, request[0])
            continue
        os.read(child_ended, 4096)
        try:
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if ended[0] == child:
                    code = os.waitstatus_to_exitcode(ended[1])
                    status = code if code >= 0 else 128 - code
                    if not program.is_server:
                        return status
        except ChildProcessError:
            return status


def main() -> int:
    if os.getpid() != 1:
        sys.exit("this signals every process, so it needs a PID namespace of its own")
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # for process 1, that is to ignore it
    runner, fields = json.loads(sys.argv[1])
    os.set_inheritable(runner, False)
    for place in mount_own():
        print(f"warning: {place} is the machine's, as ours could not be mounted", file=sys.stderr)
    return _supervise(Program(*fields), runner)


if __name__ == "__main__":
    sys.exit(main())
