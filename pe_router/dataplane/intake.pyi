from pe_router.economy.packet import Pool
from pe_router.wire.frame import Frame

BATCH_SIZE: int
KERNEL_QUEUE: int
"""How many packets the kernel holds for a router that is behind."""

class Intake:
    fd: int
    frames: list[Frame]
    pool: Pool
    def __init__(self, fd: int) -> None: ...
    def read(self) -> bool:
        """Add about BATCH_SIZE packets to `frames`, without blocking. True if more may wait."""

    def take(self, data: bytes, interface: int, stamp: int) -> None:
        """Add one packet, bound for this interface, that came at this wall-clock time (or 0)."""

    def close(self) -> None: ...
