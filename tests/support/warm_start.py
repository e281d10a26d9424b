"""Forks `pe` from a process that has already loaded the libraries, which is most of its start.

Of our own code it loads only the engines and what lies below them, which import-linter keeps free
of circles. A command imports the floors above as it would from a shell. That process runs as a
script of its own, and ends when its socket closes.
"""

import atexit
import contextlib
import gc
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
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


def is_possible():
    return _surroundings() == _USUAL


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


def run(words):
    """Like `subprocess.run` with its output captured as text, for a Python script."""
    global _line
    with _STARTING:
        _line = _line or _start_server()
    request = words, os.getcwd(), dict(os.environ), os.getpriority(os.PRIO_PROCESS, 0)
    call, far_end = socket.socketpair()
    (out, to_out), (err, to_err) = os.pipe(), os.pipe()
    # If a test times out, `call` closes first, and the server kills the command.
    with open(out) as stdout, open(err) as stderr, ThreadPoolExecutor(1) as pool, call:
        handed = [far_end.detach(), 0, to_out, to_err]
        socket.send_fds(_line, [json.dumps(request).encode()], handed)
        for fd in set(handed) - {0}:
            os.close(fd)
        errors = pool.submit(stderr.read)
        output = stdout.read(), errors.result()
        return subprocess.CompletedProcess(words, int(call.recv(16)), *output)


def _become(words, folder, environment, niceness):
    """Run the script, and end as the interpreter would, but without unloading the libraries."""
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
    running = {}  # by the socket of its caller, each command's id and a descriptor for it
    while True:
        watched = [line, *running, *(handle for _, handle in running.values())]
        ready = select.select(watched, [], [])[0]
        for call, (pid, handle) in list(running.items()):
            if call in ready:
                os.kill(pid, signal.SIGKILL)
            if call in ready or handle in ready:
                status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
                with contextlib.suppress(BrokenPipeError):
                    os.write(call, str(status).encode())
                os.close(call)
                os.close(running.pop(call)[1])
        if line not in ready:
            continue
        request, fds, *_ = socket.recv_fds(line, 2**18, 4)
        if not request:
            os._exit(0)
        call, *streams = fds
        if not (pid := os.fork()):
            for number, fd in enumerate(streams):
                os.dup2(fd, number)
            line.close()
            for fd in [*fds, *running, *(handle for _, handle in running.values())]:
                os.close(fd)
            _become(*json.loads(request))
        running[call] = pid, os.pidfd_open(pid)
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
