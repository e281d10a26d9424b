"""The testbed that stays up between commands.

Everything is written into the record before it is made, so whatever a killed `up` leaves can be
found. Nothing is removed on the record's word alone: a namespace must bear this testbed's mark,
and a process must have the recorded start time.
"""

import contextlib
import fcntl
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pe_lab.engines.interrupts import uninterrupted
from pe_lab.engines.testbed import container, names, netns, processes
from pe_lab.engines.testbed.netns import Namespace
from pe_lab.engines.testbed.paths import ROOT, TestbedPaths
from pe_router.errors import Failure

if TYPE_CHECKING:
    from pe_lab.scenario.plan import Plan

Record = dict[str, Any]


def need_root() -> None:
    if not netns.privileged():
        container.refuse_if_confined()
        raise Failure(
            "a standing testbed needs root: use sudo. `pe run` and `pe sim` can do without"
        )


@contextlib.contextmanager
def _turn() -> Iterator[None]:
    """One `up` or `down` at a time."""
    need_root()
    ROOT.mkdir(mode=0o755, exist_ok=True)
    with open(os.open(ROOT / "lock", os.O_CREAT | os.O_RDWR, 0o600)) as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def is_whole(paths: TestbedPaths, record: Record) -> bool:
    return (
        record["ready"]
        and all(processes.pid_of(known) for known in record["routers"].values())
        and all(_is_namespace(paths.namespace(host)) for host in record["hosts"])
    )


def up(plan: "Plan", with_router: bool, owner: int) -> tuple[Record, bool]:
    """Returns the record, and whether the testbed is new. What a crash left is cleared first."""
    paths = TestbedPaths()
    wanted = {"scenario": plan.scenario.spelt_out(), "with_router": with_router}
    with _turn():
        record = paths.read()
        if record and is_whole(paths, record):
            if any(record[key] != value for key, value in wanted.items()):
                raise Failure("a testbed is already up, with other settings: take it `down` first")
            return record, False
        _clear(paths)
        hosts = [*plan.network.routers, *plan.network.hosts]
        for path in map(paths.namespace, hosts):
            if os.path.lexists(path):
                raise Failure(
                    f"the namespace {path.name} exists and is not this testbed's: remove it, "
                    "or set PE_TESTBED to use other names"
                )
        mark = f"packeteconomy {secrets.token_hex(8)}"
        record = wanted | {"hosts": hosts, "mark": mark, "routers": {}, "ready": False}
        record["subnets"] = {name: host.subnet for name, host in plan.network.hosts.items()}
        record["hosts_file"] = names.hosts_file(plan.network)
        try:
            paths.folder.mkdir()
            paths.folder.chmod(0o755)
            paths.write(record)
            _build(paths, plan, record, owner)
        except BaseException:
            _clear(paths)
            raise
        return record, True


def _build(paths: TestbedPaths, plan: "Plan", record: Record, owner: int) -> None:
    from pe_lab.engines.emulator.assignments import router_job
    from pe_lab.engines.emulator.daemon import Daemon
    from pe_lab.engines.testbed import buffers, firewall
    from pe_lab.engines.testbed.namespaces import Testbed

    rules = firewall.diversions(plan)
    if not record["with_router"]:  # the user's own router may or may not serve the way back
        rules = {
            name: [firewall.FORWARD, replace(firewall.REVERSE, optional=True)] for name in rules
        }
    # Nothing is known of the path that the user's own router makes.
    tcp_buffer = buffers.for_standing(plan) if record["with_router"] else buffers.LARGEST
    with Testbed(plan, rules, record["mark"], tcp_buffer) as testbed:
        for host, namespace in testbed.namespaces.items():
            namespace.name(paths.namespace(host).name)
        daemons = []
        for name in plan.network.routers if record["with_router"] else ():
            job = router_job(plan, name)
            job.control, job.owner = paths.control(name), owner
            with paths.log.open("ab") as log, uninterrupted():
                daemons.append(Daemon(job, testbed.namespaces[name], log))
                if known := processes.identity(daemons[-1].process.pid):
                    record["routers"][name] = known
                paths.write(record)
        for daemon in daemons:
            daemon.prepare()
        for daemon in daemons:
            daemon.listen()
            daemon.start(time.monotonic_ns(), standing=True)
            daemon.listen()
        record |= {"ready": True, "ip_versions": testbed.versions, "firewall": testbed.firewall}
    paths.write(record)


def down() -> bool:
    """Remove the standing testbed. Returns False if there was none."""
    with _turn():
        return _clear(TestbedPaths())


def _clear(paths: TestbedPaths) -> bool:
    with uninterrupted():
        record = paths.read()
        if record:
            for known in record["routers"].values():
                processes.end(known)
            for host in record["hosts"]:
                _remove(paths.namespace(host), record["mark"])
        shutil.rmtree(paths.folder, ignore_errors=True)
    return record is not None


def _is_namespace(path: Path) -> bool:
    return path.exists() and path.stat().st_dev == Path("/proc/self/ns/net").stat().st_dev


def _remove(path: Path, mark: str) -> None:
    from pyroute2 import IPRoute, NetlinkError
    from pyroute2 import netns as named

    def unplug() -> bool:
        with IPRoute() as ip:
            links = list(ip.get_links())
            if links[0].get("ifalias") != mark:
                return False
            # A user's program may keep the namespace alive, but it is left with no cable.
            for link in links:
                if link.get(("linkinfo", "kind")) == "veth":
                    with contextlib.suppress(NetlinkError):  # it may have gone with its far end
                        ip.link("set", index=link["index"], state="down")
            return True

    if _is_namespace(path):
        with Namespace.open(path) as namespace:
            ours = namespace.call(unplug)
        if ours:
            named.remove(path.name)
    elif path.is_file() and not path.stat().st_size:  # `up` was killed just before mounting it
        path.unlink()
