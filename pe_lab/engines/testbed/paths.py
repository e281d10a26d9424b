"""Where a standing testbed keeps its namespaces, its record and its control sockets."""

import json
import os
import re
from pathlib import Path
from typing import Any

from pe_router.errors import BadInput

ROOT = Path("/run/packeteconomy")
NETNS = Path("/run/netns")


class TestbedPaths:
    """PE_TESTBED names a testbed apart from the usual one, so that several can stand at once."""

    def __init__(self) -> None:
        name = os.environ.get("PE_TESTBED", "")
        if not re.fullmatch(r"[a-z0-9]{0,20}", name):
            raise BadInput("PE_TESTBED takes up to 20 lower-case letters and digits")
        self.prefix = f"pe-{name}-" if name else "pe-"
        self.folder = ROOT / self.prefix.removesuffix("-")
        self.record = self.folder / "testbed.json"
        self.log = self.folder / "router.log"

    def namespace(self, host: str) -> Path:
        return NETNS / f"{self.prefix}{host}"

    def control(self, router: str) -> Path:
        return self.folder / f"{router}.sock"

    def read(self) -> dict[str, Any] | None:
        try:
            record: dict[str, Any] = json.loads(self.record.read_text())
        except FileNotFoundError:
            return None
        return record

    def write(self, record: dict[str, Any]) -> None:
        partial = self.record.with_suffix(".new")
        partial.write_text(json.dumps(record))
        partial.chmod(0o644)
        partial.replace(self.record)
