from pe_hosts.daemons.sessions import Sessions

BATCH_SIZE: int

class Listener:
    def __init__(self, sessions: Sessions) -> None: ...
    def serve(self, fd: int, version: int, epoch: int) -> int:
        """Handle one batch from this socket, without blocking. Returns its length."""
