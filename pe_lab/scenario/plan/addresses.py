"""The testbed's addresses, from the ranges kept for benchmarks and for local use."""

from typing import NamedTuple

EVERYTHING = {4: "198.18.0.0/15", 6: "fd00::/16"}


class Subnet(NamedTuple):
    """Each host has one to itself."""

    block: int
    number: int

    def address(self, version: int, last: int = 2) -> str:
        """The host's address. Its router's has `last` 1, and the network's 0."""
        if version == 4:
            return f"198.{self.block}.{self.number}.{last}"
        return f"fd00:{self.block}:{self.number}::{last}"

    def interface(self, last: int) -> dict[int, str]:
        return {4: f"{self.address(4, last)}/24", 6: f"{self.address(6, last)}/64"}


def split(host: str) -> tuple[str, int]:
    """Of a dumbbell's host: its side and its number."""
    side = host.rstrip("0123456789")
    return side, int(host.removeprefix(side))


def dumbbell_subnet(host: str) -> Subnet:
    side, number = split(host)
    return Subnet(18 if side == "left" else 19, number)


def address(host: str, version: int) -> str:
    """Of a dumbbell's host."""
    return dumbbell_subnet(host).address(version)
