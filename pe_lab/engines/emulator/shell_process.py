"""The runner's hold on a program of `pe shell`, which runs as the user who asked for it."""

import contextlib
import json
import os
import pwd
import subprocess
import sys
from typing import Self

from pe_lab.engines.emulator import shell_init
from pe_lab.engines.emulator.shell_init import Program
from pe_lab.engines.testbed import names, netns, programs
from pe_lab.engines.testbed.netns import Namespace
from pe_lab.results.store.disk import sudo_user
from pe_router.errors import Failure

_CLONE_NEWPID = 0x20000000


def caller() -> tuple[tuple[int, int, list[int]] | None, dict[str, str]]:
    """The ids to take on, which only sudo calls for, and the environment to run in."""
    environment = os.environ | {"PATH": programs.search_path(), "PE_SHELL": "1"}
    if not (ids := sudo_user()):
        return None, environment
    user, group = ids
    environment = {key: text for key, text in environment.items() if not key.startswith("SUDO_")}
    try:
        account = pwd.getpwuid(user)
    except KeyError:
        return (user, group, []), environment
    environment |= {"HOME": account.pw_dir, "USER": account.pw_name, "LOGNAME": account.pw_name}
    environment["SHELL"] = account.pw_shell
    return (user, group, os.getgrouplist(account.pw_name, group)), environment


class ShellProcess:
    """The program and all that it starts. They end with this object, or with our process."""

    def __init__(
        self, program: Program, environment: dict[str, str], host: Namespace, hosts_file: str
    ) -> None:
        far_end, self._pipe = os.pipe()
        os.set_inheritable(far_end, True)
        words = [sys.executable, "-P", "-m", shell_init.__name__, json.dumps([far_end, program])]

        def start() -> subprocess.Popen[bytes]:
            names.install(hosts_file)
            netns.unshare(_CLONE_NEWPID)
            # The command gets every descriptor that the user gave us. The server keeps off the
            # terminal's keys, and off the standard output, which is the command's.
            return subprocess.Popen(
                words,
                env=environment,
                close_fds=False,
                stdin=subprocess.DEVNULL if program.is_server else None,
                stdout=2 if program.is_server else None,
                start_new_session=program.is_server,
            )

        try:
            self.process = host.call(start)
        except OSError as error:
            os.close(self._pipe)
            raise Failure(
                f"cannot give a program mounts and processes of its own ({error.strerror}): "
                "use sudo, and in Docker --privileged"
            ) from error
        finally:
            os.close(far_end)
        self._ended = os.pidfd_open(self.process.pid)

    def fileno(self) -> int:
        """A descriptor that is readable once the process has ended."""
        return self._ended

    def send_signal(self, number: int) -> None:
        with contextlib.suppress(BrokenPipeError):
            os.write(self._pipe, bytes([number]))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()
        os.close(self._pipe)
        os.close(self._ended)
