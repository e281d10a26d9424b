from pe_router.dataplane.intake import Intake
from pe_router.dataplane.segment_sizes import SegmentSizes

class NetlinkIntake(Intake):
    handing_back: bool
    """It has met a packet that only the kernel can finish."""
    def __init__(self, number: int | None, sizes: SegmentSizes | None = None) -> None:
        """Bind this queue; with None, bind nothing and take messages from `feed`.

        With no `sizes`, the kernel cuts every aggregate before queueing it.
        """

    def feed(self, data: bytes) -> None: ...
