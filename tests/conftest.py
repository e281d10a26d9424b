import contextlib
import gc
import os
import secrets

import pytest
from hypothesis import HealthCheck, settings

from pe_lab.engines.testbed.netns import privileged
from support import lanes
from support.commands import Testbed
from support.shared_runs import SharedRuns
from support.stalls import stalls

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("PE_EXAMPLES", 150)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    about = "stall the whole machine for 2, 8 or 30 ms, three times a second"
    parser.addoption("--stalls", type=int, metavar="SEED", help=about)


@pytest.hookimpl(wrapper=True)
def pytest_runtestloop(session):
    seed = session.config.getoption("stalls")
    if seed is None or "PYTEST_XDIST_WORKER" in os.environ:
        return (yield)
    with stalls([2, 8, 30], 3, seed):
        return (yield)


def pytest_configure(config):
    config.addinivalue_line("markers", "loads_a_core: no other test times packets meanwhile")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "namespaces":
            item.add_marker("namespaces")
        item.add_marker(pytest.mark.xdist_group(lanes.lane_of(item)))
        if item.get_closest_marker("namespaces"):
            item.add_marker(pytest.mark.flaky(reruns=2, only_rerun="^Mistimed:"))
    if "PYTEST_XDIST_WORKER" in os.environ:
        items.sort(key=lanes.starting_order)


def pytest_collection_finish():
    """What is loaded by now stays to the end, so the collector need not go through it again."""
    gc.freeze()


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_protocol(item):
    if "PYTEST_XDIST_WORKER" not in os.environ:
        return (yield)
    times_packets = lanes.lane_of(item) in lanes.LANES
    with contextlib.suppress(PermissionError):
        os.setpriority(os.PRIO_PROCESS, 0, lanes.niceness(item))
    if not times_packets:
        return (yield)
    with lanes.turn_on_the_cores(alone=item.get_closest_marker("loads_a_core") is not None):
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    for runs in item.funcargs.values() if report.when == "call" else ():
        if isinstance(runs, SharedRuns):
            runs.test_ended(report.failed)
    return report


def pytest_runtest_setup(item):
    if item.get_closest_marker("namespaces") and not privileged():
        pytest.fail("this test needs root: use sudo, or leave it out with -m 'not namespaces'")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("SUDO_UID", "SUDO_GID", "PE_FIREWALL"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def testbed(monkeypatch):
    """A standing testbed with a name of its own, not yet up."""
    name = f"t{secrets.token_hex(4)}"
    monkeypatch.setenv("PE_TESTBED", name)
    bed = Testbed(name)
    yield bed
    bed.close()
