"""Runs `pe` as a user would, and watches the processes that it starts."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from pe_lab.engines.testbed.netns import Namespace
from pe_lab.engines.testbed.processes import identity, pid_of
from support import warm_start

ROOT = Path(__file__).parent.parent.parent
PE = str(Path(sys.executable).with_name("pe"))


def _checked(done, status):
    assert status is None or done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def run(*words, status=0, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    return _checked(done, status)


def pe(*words, status=0, timeout=None, **options):
    """For an interpreter of its own, with its own seed for hashes, use `run(PE, ...)`."""
    if not warm_start.is_possible(options):
        return run(PE, *words, status=status, timeout=timeout, **options)
    with start_pe(*words, **options) as process:
        try:
            output = process.communicate(timeout=timeout)
        finally:
            process.kill()
    return _checked(subprocess.CompletedProcess(words, process.returncode, *output), status)


def flags(settings):
    return [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]


def emulate(scenario, settings=None, *more):
    return json.loads(pe("run", scenario, *flags(settings or {}), "--json", *more).stdout)


def start(*words, kind=subprocess.Popen, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return kind(list(map(str, words)), **pipes | options)


def start_pe(*words, **options):
    kind = warm_start.Forked if warm_start.is_possible(options) else subprocess.Popen
    return start(PE, *words, kind=kind, **options)


def wait_until(condition, seconds=30):
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "the condition never came true"
        time.sleep(0.01)
    return value


def descendants(pid):
    """The identities of all processes under this one."""
    found = []
    try:
        threads = os.listdir(f"/proc/{pid}/task")
    except OSError:  # it has ended
        return []
    for thread in threads:
        try:
            children = Path(f"/proc/{pid}/task/{thread}/children").read_text().split()
        except OSError:
            continue
        for child in map(int, children):
            found += [known for known in [identity(child)] if known] + descendants(child)
    return found


def all_gone(identities):
    return not any(map(pid_of, identities))


class Testbed:
    __test__ = False

    def __init__(self, name):
        self.name = name
        self.folder = Path("/run/packeteconomy", f"pe-{name}")
        self._started = []

    def up(self, *words, **settings):
        return pe("up", *words, *flags({k.replace("__", "."): v for k, v in settings.items()}))

    def namespaces(self):
        return sorted(Path("/run/netns").glob(f"pe-{self.name}-*"))

    def run(self, host, *words, **options):
        return pe("exec", host, *words, **options)

    def start(self, host, *words, **options):
        self._started.append(start_pe("exec", host, *words, **options))
        return self._started[-1]

    def call(self, host, job):
        """Run a function on a host. Sockets that it returns stay there."""
        with Namespace.open(Path(f"/run/netns/pe-{self.name}-{host}")) as namespace:
            return namespace.call(job)

    def serve(self, host, port, *words):
        """Start a server, and wait until it has bound its port."""

        def bound():
            tables = [Path("/proc/thread-self/net", n) for n in ("tcp", "tcp6", "udp", "udp6")]
            return any(f":{port:04X} 0000" in table.read_text() for table in tables)

        process = self.start(host, *words)
        wait_until(lambda: self.call(host, bound))
        return process

    def router(self):
        """The router's state, straight from its control socket."""
        from pe_router.dataplane.control import ask

        return ask(self.folder / "router.sock", {})

    def router_pid(self):
        return json.loads(pe("status", "--json", status=None).stdout)["routers"]["router"]["pid"]

    def close(self):
        for process in self._started:
            if process.poll() is None:
                os.kill(process.pid, signal.SIGKILL)
            process.communicate()
        pe("down")
