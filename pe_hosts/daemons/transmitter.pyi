from collections.abc import Callable

from pe_hosts.flows.flow import Flow
from pe_router.economy.inventory import Inventory

SHORTEST_SLEEP: int

class Transmitter:
    def add(
        self, flow: Flow, fd: int, payload: int, set_option: Callable[[Inventory], None]
    ) -> None:
        """`set_option` is called when a packet's inventory differs from the last one's."""

    def add_workload(self, workload: Flow) -> None:
        """Add a flow that has no socket, and may call `add` and `remove` when it is woken."""

    def remove(self, flow: Flow) -> None:
        """Forget a flow that has finished. Call this just before closing its socket."""

    def run(self, epoch: int, until: int, control: int) -> bool:
        """Send until that time after `epoch`. True if `control` became readable first."""

    def failures(self, flow: Flow) -> int:
        """How many of the flow's packets the kernel refused."""

    def close(self) -> None: ...
