"""The tests' quick way of starting `pe` gives what a shell would get."""

import subprocess
import sys
from pathlib import Path

import pytest

from support import warm_start
from support.commands import start


@pytest.mark.slow
@pytest.mark.parametrize(
    "ending", ["", "sys.exit(3)", "sys.exit('pe: no')", "os.kill(os.getpid(), 9)", "1 / 0"]
)
def test_a_forked_script_sees_and_gives_what_a_new_interpreter_does(ending, monkeypatch):
    monkeypatch.setenv("PE_TESTBED", "mine")
    script = Path("script").resolve()
    script.write_text(f"""#!{sys.executable}
import atexit, os, sys
print(sys.argv, os.getcwd(), os.environ["PE_TESTBED"], os.nice(0), os.listdir("/proc/self/fd"))
print(os.getpgid(0) == os.getpid())
print("x" * 100_000, file=sys.stderr, flush=True)
sys.stdout.flush()
atexit.register(print, "at the end")
{ending}
""")
    script.chmod(0o755)
    words = [str(script), "a b", "\udcff"]

    def outcome(kind):
        process = start(*words, kind=kind, process_group=0)
        out, errors = process.communicate()
        return process.returncode, out, errors.splitlines()[-1]

    assert outcome(warm_start.Forked) == outcome(subprocess.Popen)


def test_a_change_that_a_library_could_have_read_calls_for_a_new_interpreter(monkeypatch):
    assert warm_start.is_possible()
    assert not warm_start.is_possible({"env": {}})
    monkeypatch.setenv("PYTHONPATH", "elsewhere")
    assert not warm_start.is_possible()
