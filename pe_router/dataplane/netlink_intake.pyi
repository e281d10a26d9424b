from collections.abc import Mapping

from pe_router.dataplane.intake import Intake

class NetlinkIntake(Intake):
    def __init__(self, number: int | None, sizes: Mapping[int, int] | None = None) -> None:
        """Bind this queue; with None, bind nothing and take messages from `feed`.

        `sizes` gives the packet size for each destination port, if all traffic is known.
        """

    def feed(self, data: bytes) -> None: ...
