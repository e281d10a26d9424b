from pe_router.dataplane.intake import Intake

class NetlinkIntake(Intake):
    def __init__(self, number: int | None) -> None:
        """Bind this queue; with None, bind nothing and take messages from `feed`."""

    def feed(self, data: bytes) -> None: ...
