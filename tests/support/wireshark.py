"""tshark with our dissector."""

import os
import shutil
import tempfile

from support.commands import run

_NOBODY = {"user": 65534, "group": 65534, "extra_groups": []}


def dissect(dissector, capture, *words):
    """What tshark prints. Its release 4.4 runs no Lua script for root, so `nobody` runs it."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        os.chmod(folder, 0o755)
        for source, name in ((dissector, "pe.lua"), (capture, "capture")):
            os.chmod(shutil.copyfile(source, f"{folder}/{name}"), 0o644)
        options = {"cwd": folder, "env": {"PATH": os.environ["PATH"], "HOME": folder}}
        options |= _NOBODY if os.geteuid() == 0 else {}
        script = f"lua_script:{folder}/pe.lua"
        return run("tshark", "-n", "-X", script, "-r", "capture", *words, **options).stdout
