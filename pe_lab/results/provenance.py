"""What made a result: the release, the checkout's commit, and the plug-ins."""

import platform
from importlib.metadata import version

from pe_lab.results.model import Versions
from pe_lab.scenario.plan import Plan


def versions(plan: Plan) -> Versions:
    return {
        "packeteconomy": version("packeteconomy"),
        "python": platform.python_version(),
        "kernel": platform.release(),
    }
