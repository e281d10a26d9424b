"""Tells a container that is not privileged, in which no testbed can be built."""

import os

from pe_router.errors import Failure

CURE = "add --privileged to `docker run` or `podman run`"


def confined() -> bool:
    """Docker and Podman mount the network's settings read-only, whatever capabilities are added."""
    return bool(os.statvfs("/proc/sys/net").f_flag & os.ST_RDONLY)


def refuse_if_confined() -> None:
    if confined():
        raise Failure(
            f"real packets need /proc/sys, which is read-only, as in a plain container: {CURE}"
        )
