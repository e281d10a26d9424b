"""Forks `pe` from a process that has already loaded the libraries, which is most of its start.

Of our own code it loads only the engines and what lies below them, which import-linter keeps free
of circles. A command imports the floors above as it would from a shell. That process runs as a
script of its own, and ends when its socket closes.
"""

import atexit
import contextlib
import gc
import inspect
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import threading
from importlib import import_module

_LOADED = """
    ctypes fractions importlib.metadata multiprocessing.popen_fork statistics tomllib
    jinja2 networkx pydantic.main pydantic.type_adapter pyroute2 rich.progress rich.table typer
    matplotlib.figure matplotlib.backends.backend_pdf matplotlib.backends.backend_svg
    scapy.layers.inet6 scipy.optimize scipy.sparse.csgraph scipy.special
    pe_lab.engines.emulator.run pe_lab.engines.simulator.run pe_lab.scenario.load
"""
_STARTING = threading.Lock()
_line = None


def _surroundings():
    """What a process takes from its parent, and a library may have read as it loaded."""
    ours = "PE_", "PYTEST_", "SUDO_"
    return (
        {name: value for name, value in os.environ.items() if not name.startswith(ours)},
        [os.readlink(f"/proc/thread-self/ns/{kind}") for kind in ("net", "mnt", "user")],
        os.sched_getaffinity(0),
        os.geteuid(),
    )


_USUAL = _surroundings()


def is_possible(options=()):
    return Forked.OPTIONS.issuperset(options) and _surroundings() == _USUAL


def _start_server():
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        words = sys.executable, "-P", __file__, str(theirs.fileno())
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        server = subprocess.Popen(words, pass_fds=[theirs.fileno()], cwd="/", **pipes)
    with server.stdout, server.stderr:
        said = server.stderr.read() + server.stdout.read()
    assert not said, said  # a user would see it
    atexit.register(server.wait)
    atexit.register(ours.shutdown, socket.SHUT_RDWR)
    return ours


class Forked(subprocess.Popen):
    """A `Popen` of a Python script. Only the making and the reaping of the process differ."""

    OPTIONS = frozenset({"stdin", "stdout", "stderr", "text", "cwd", "process_group"})

    def _execute_child(self, *arguments):
        global _line
        with _STARTING:
            _line = _line or _start_server()
        given = inspect.signature(super()._execute_child).bind(*arguments).arguments
        folder = os.path.abspath(given["cwd"] or ".")
        request = self.args, folder, dict(os.environ), os.nice(0), given["process_group"]
        ends = given["p2cread"], given["c2pwrite"], given["errwrite"]
        streams = [number if fd < 0 else fd for number, fd in enumerate(ends)]
        self._call, far_end = socket.socketpair()
        with far_end:
            socket.send_fds(_line, [json.dumps(request).encode()], [far_end.fileno(), *streams])
        self.pid, self._child_created = int(self._call.recv(16)), True
        pipes = "p2cread", "p2cwrite", "c2pread", "c2pwrite", "errread", "errwrite"
        self._close_pipe_fds(*(given[name] for name in pipes))

    def _try_wait(self, flags):
        with open(os.pidfd_open(self.pid), "rb", buffering=0) as handle:
            ending = select.poll()
            ending.register(handle, select.POLLIN)
            if not ending.poll(0 if flags & os.WNOHANG else None):
                return 0, 0
        with self._call:
            self._call.send(b"reap")
            return self.pid, int(self._call.recv(16))

    def _internal_poll(self, **_):
        if self.returncode is None and (ended := self._try_wait(os.WNOHANG))[0]:
            self.returncode = os.waitstatus_to_exitcode(ended[1])
        return self.returncode


def _become(call, words, folder, environment, niceness, group):
    """Run the script, and end as the interpreter would, but without unloading the libraries."""
    if group >= 0:
        os.setpgid(0, group)
    os.write(call, str(os.getpid()).encode())
    os.close(call)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    os.setpriority(os.PRIO_PROCESS, 0, niceness)
    sys.argv = words
    sys.path.insert(0, os.path.dirname(words[0]))
    status = 0
    try:
        runpy.run_path(words[0], run_name="__main__")
    except SystemExit as ended:
        status = ended.code or 0
        if not isinstance(status, int):
            print(status, file=sys.stderr)
            status = 1
    threading._shutdown()
    atexit._run_exitfuncs()
    sys.stdout.flush()
    os._exit(status)


def _serve(line):
    running = {}  # each command's id, by the socket of its caller
    while True:
        ready = select.select([line, *running], [], [])[0]
        for call in running.keys() & ready:
            os.kill(running[call], signal.SIGKILL)  # it has ended, unless its caller has gone
            status = os.waitpid(running.pop(call), 0)[1]
            with contextlib.suppress(ConnectionError):
                os.read(call, 16)
                os.write(call, str(status).encode())
            os.close(call)
        if line not in ready:
            continue
        request, fds, *_ = socket.recv_fds(line, 2**18, 4)
        if not request:
            os._exit(0)
        call, *streams = fds
        if not (pid := os.fork()):
            line.close()
            for number, fd in enumerate(streams):
                os.dup2(fd, number)
            for fd in [*streams, *running]:
                os.close(fd)
            _become(call, *json.loads(request))
        running[call] = pid
        for fd in streams:
            os.close(fd)


if __name__ == "__main__":
    gc.disable()
    for name in _LOADED.split():
        import_module(name)
    gc.freeze()
    gc.enable()
    sys.stdout.flush()
    with open(os.devnull, "w") as nowhere:  # the end of its output says that it is ready
        os.dup2(nowhere.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)
    _serve(socket.socket(fileno=int(sys.argv[1])))
