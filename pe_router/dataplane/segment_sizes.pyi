class SegmentSizes:
    def __init__(self, listen: bool = True) -> None:
        """Without `listen`, it knows only what `feed` tells it."""

    def feed(self, slot: bytes) -> None:
        """Take one slot of the ring, as the kernel would have filled it."""

    def close(self) -> None: ...
