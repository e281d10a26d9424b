from pe_router.wire.frame import Frame

def join(frames: list[Frame]) -> list[bytes]:
    """What would be sent for these frames: each message is a virtio header and an IP packet."""
