"""The hosts' names and addresses, from the ranges kept for benchmarks and for local use."""

NETWORKS = {
    "left": {4: "198.18.0.0/16", 6: "fd00:18::/32"},
    "right": {4: "198.19.0.0/16", 6: "fd00:19::/32"},
}


def split(host: str) -> tuple[str, int]:
    side = host.rstrip("0123456789")
    return side, int(host.removeprefix(side))


def address(host: str, version: int, last: int = 2) -> str:
    """A host's address. Its router's is the same with `last` 1, and its network's with 0."""
    side, number = split(host)
    block = 18 if side == "left" else 19
    return f"198.{block}.{number}.{last}" if version == 4 else f"fd00:{block}:{number}::{last}"
