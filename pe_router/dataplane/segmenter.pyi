def as_on_the_wire(message: bytes) -> list[bytes]:
    """The Ethernet frames that a network card would send for a virtio header and its frame.

    What is not plain TCP or UDP is left as it is.
    """
