from collections.abc import Callable

from pe_router.dataplane.classifier import Classifier
from pe_router.dataplane.egress import Egress
from pe_router.dataplane.forwarder_meter import ForwarderMeter
from pe_router.dataplane.intake import Intake
from pe_router.link.link import Link
from pe_router.wire.frame import Frame

FREEZES_AFTER: int
"""The longest hold-up that a link makes up for."""

class Forwarder:
    """Takes packets from one NFQUEUE, through a link, and sends them on."""

    link: Link
    intake: Intake
    def __init__(
        self,
        link: Link,
        intake: Intake,
        egress: Egress,
        classifier: Classifier,
        parser: Callable[[Frame], None] | None,
        meter: ForwarderMeter,
        aggregates: bool,
    ) -> None: ...

def pump(forwarders: list[Forwarder], epoch: int, control: int) -> None:
    """Forward until `control` is readable. The links' time 0 is `epoch` on the monotonic clock."""
