import os
import sys

import pytest

from support.checkout import building_cheaply, copy_checkout
from support.commands import run


@pytest.mark.slow
@pytest.mark.timeout(900)  # it compiles, at low priority
def test_the_parsers_pass_their_property_tests_under_address_sanitizer(tmp_path):
    tree = copy_checkout(tmp_path / "tree", with_binaries=True)
    building = building_cheaply(tmp_path) | {"PE_SANITIZE": "1", "CFLAGS": "-O0"}
    run(sys.executable, "setup.py", "build_ext", "--inplace", "--force", cwd=tree, env=building)
    runtime = run("gcc", "-print-file-name=libasan.so").stdout.strip()
    env = os.environ | {"PYTHONPATH": str(tree), "PYTHONMALLOC": "malloc", "PE_EXAMPLES": "60"}
    # Hypothesis stores its tables of Unicode, which take five times as long under the sanitizer.
    tables = "from hypothesis import strategies; strategies.text().validate()"
    run(sys.executable, "-c", tables, cwd=tree / "tests")
    env["LD_PRELOAD"] = f"{runtime} libstdc++.so.6"
    env["ASAN_OPTIONS"] = "detect_leaks=0:malloc_context_size=0"
    where = (
        "import pe_router.wire.frame as f; print(b'__asan_report' in open(f.__file__, 'rb').read())"
    )
    assert run(sys.executable, "-c", where, cwd=tree, env=env).stdout == "True\n"
    files = "router/test_wire.py", "router/test_netlink.py", "hosts/test_flows.py"
    files += ("router/test_aggregates.py",)
    done = run(sys.executable, "-m", "pytest", "-qs", *files, cwd=tree / "tests", env=env)
    assert " passed" in done.stdout
