from pe_router.economy.inventory import Inventory
from pe_router.economy.packet import Packet

STATUSES: tuple[str, ...]

class Frame(Packet):
    status: int
    """An index into STATUSES. A truncated frame has no other fields."""
    version: int
    protocol: int
    source_port: int
    port: int
    dscp: int
    is_bare: bool
    """Whether it is a TCP acknowledgement with no payload."""
    def load(self, data: bytes) -> None: ...
    def parse(self) -> None: ...
    def parsed(
        self,
        status: int,
        protocol: int,
        source_port: int,
        port: int,
        body: int,
        inventory: Inventory | None,
    ) -> None:
        """In place of `parse`: take another parser's findings. `body` is the body's offset."""

    def rewrite(self) -> None:
        """Put the inventory and any ECN mark into the bytes, and mend the checksum."""

    def raw(self) -> bytes:
        """The whole packet, with its checksum finished."""

    def addresses(self) -> tuple[str, str]: ...
