from pe_router.economy.inventory import Inventory

def encode(inventory: Inventory) -> bytes:
    """The option's body. A value that does not fit is refused."""

def decode(body: bytes) -> Inventory | None:
    """The option's fields, or None if its body is malformed or of an unknown version."""

def search(options: bytes, version: int) -> Inventory | None:
    """Ours, if it is valid, among IPv4 options or a hop-by-hop header's (from its third byte)."""

def socket_option(inventory: Inventory, version: int) -> bytes:
    """What to give IP_OPTIONS (version 4) or IPV6_HOPOPTS (version 6)."""
