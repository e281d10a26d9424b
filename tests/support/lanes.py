"""Shares the tests among pytest-xdist's workers.

Tests on real packets mostly wait, so two lanes of them run at once, each in its own order:

- `standing` has all that name a namespace or look at the machine's, and would see each other;
- `private` has the rest.

The other tests compute. They go file by file to whichever worker is free, at low priority.
A test marked `loads_a_core` runs while no other test that times packets does.
"""

import fcntl
from contextlib import ExitStack, contextmanager
from pathlib import Path

LANES = "standing", "private"
# These use real packets, but neither time them nor name a namespace.
_UNTIMED = "test_installed", "test_limits", "test_machines"
_LONGEST = "test_installed", "test_sanitized"
# Any two files would do as locks, so long as all workers name the same.
_GATE, _CORES = Path(__file__), Path(__file__).with_name("__init__.py")


def lane_of(item):
    if not item.get_closest_marker("namespaces") or item.path.stem in _UNTIMED:
        return item.path.stem
    return "standing" if "testbed" in item.fixturenames else "private"


def niceness(item):
    """Even an untimed run on real packets must get a core before it is over."""
    return 0 if item.get_closest_marker("namespaces") and item.path.stem not in _LONGEST else 10


def starting_order(item):
    """The longest first, so that no worker is left to finish alone."""
    return lane_of(item) not in LANES, item.path.stem not in _LONGEST


@contextmanager
def _locked(path, mode):
    with path.open() as file:
        fcntl.flock(file, mode)
        try:
            yield
        finally:
            fcntl.flock(file, fcntl.LOCK_UN)  # a forked child may still hold the file open


@contextmanager
def turn_on_the_cores(alone):
    """Whoever waits holds the gate, so that the other lane cannot overtake it for ever."""
    with ExitStack() as turn:
        with _locked(_GATE, fcntl.LOCK_EX):
            turn.enter_context(_locked(_CORES, fcntl.LOCK_EX if alone else fcntl.LOCK_SH))
        yield
