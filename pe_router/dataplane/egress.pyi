class Egress:
    def __init__(self, next_hop: str) -> None:
        """`next_hop` is the MAC address of every neighbour, or "" to send by raw IP."""

    def close(self) -> None: ...
