"""Running without sudo, as root of a user namespace."""

import subprocess
import sys

from pe_lab.engines.testbed import container, programs
from pe_router.errors import Failure

_ON_A_HOST = (
    "use sudo, or allow user namespaces (sysctl user.max_user_namespaces=10000; on Debian, "
    "kernel.unprivileged_userns_clone=1; on Ubuntu, "
    "kernel.apparmor_restrict_unprivileged_userns=0)"
)
CURE = container.CURE if container.confined() else _ON_A_HOST


def pe_in_user_namespace() -> list[str]:
    """The words that run `pe` in a new user namespace, having checked that one can be made."""
    container.refuse_if_confined()
    prefix = [programs.require("unshare"), "--user", "--map-root-user", "--net"]
    # Ubuntu lets the namespace be made but takes its capabilities away, so use one.
    trial = subprocess.run([*prefix, prefix[0], "--net", sys.executable, "-V"], capture_output=True)
    if trial.returncode:
        raise Failure(
            f"real packets need root or a user namespace, and neither is to be had: {CURE}"
        )
    return [*prefix, sys.executable, "-P", "-m", "pe_lab"]
