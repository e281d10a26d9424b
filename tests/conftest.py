import contextlib
import os
import secrets

import pytest
from hypothesis import HealthCheck, settings

from pe_lab.testbed.netns import privileged
from support.commands import Testbed

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("PE_EXAMPLES", 150)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# These use real packets, but neither time them nor name a namespace, which other tests would see.
UNTIMED = "test_installed", "test_limits", "test_machines"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests on real packets mostly wait, and take turns. Those that compute run beside them."""
    for item in items:
        if item.path.parent.name == "namespaces":
            item.add_marker("namespaces")
        real_time = item.path.parent.name == "namespaces" and item.path.stem not in UNTIMED
        item.add_marker(pytest.mark.xdist_group("waits" if real_time else "computes"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("namespaces") and not privileged():
        pytest.fail("this test needs root: use sudo, or leave it out with -m 'not namespaces'")
    if "PYTEST_XDIST_WORKER" in os.environ:
        computes = item.get_closest_marker("xdist_group").args == ("computes",)
        with contextlib.suppress(PermissionError):
            os.setpriority(os.PRIO_PROCESS, 0, 19 if computes else 0)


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
