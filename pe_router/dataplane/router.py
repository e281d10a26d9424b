"""The router daemon: its forwarders, put together from a configuration."""

import errno
import socket
import time
from collections.abc import Callable
from pathlib import Path

from pe_router.dataplane.classifier import Classifier, Declared
from pe_router.dataplane.config import RouterConfig
from pe_router.dataplane.egress import Egress
from pe_router.dataplane.forwarder_meter import ForwarderMeter
from pe_router.dataplane.intake import Intake
from pe_router.dataplane.netlink_intake import NetlinkIntake
from pe_router.dataplane.pump import Forwarder, pump
from pe_router.dataplane.segment_sizes import SegmentSizes
from pe_router.dataplane.tuning import stamp_arrivals
from pe_router.errors import Failure
from pe_router.link.link import Link
from pe_router.plugins import blaming_plugins
from pe_router.wire.frame import Frame

_KERNEL_QUEUES = Path("/proc/thread-self/net/netfilter/nfnetlink_queue")


class Router:
    def __init__(self, config: RouterConfig, meters: list[ForwarderMeter]) -> None:
        self.config = config
        self.meters = meters
        self.epoch = time.monotonic_ns()
        self.forwarders: list[Forwarder] = []
        self.classifiers: list[Classifier] = []
        self._stamps = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        stamp_arrivals(self._stamps)
        try:
            self._egress = Egress(config.next_hop)
        except PermissionError as error:
            raise Failure("the router needs root (CAP_NET_ADMIN, CAP_NET_RAW): use sudo") from error
        self._sizes = _segment_sizes(config)
        declared: Declared = {}
        for index, (each, meter) in enumerate(zip(config.forwarders, meters, strict=True)):
            parser = _parser(each.parser)
            intake = _intake(each.intake, config.queue_number + index, self._sizes)
            classifier = Classifier(each, config.hosts, meter.link.bank, declared)
            with blaming_plugins():
                link = Link(each.link, meter.link, intake.pool)
            self.classifiers.append(classifier)
            self.forwarders.append(
                Forwarder(link, intake, self._egress, classifier, parser, meter, each.aggregates)
            )

    def now(self) -> int:
        return time.monotonic_ns() - self.epoch

    def forward_until_readable(self, fd: int) -> None:
        with blaming_plugins():
            pump(self.forwarders, self.epoch, fd)

    def count_kernel_losses(self) -> None:
        """The kernel reports a full queue or socket nowhere but in /proc."""
        queues = _kernel_queues()
        for index, meter in enumerate(self.meters):
            if columns := queues.get(self.config.queue_number + index):
                meter.counts.set("kernel_held", columns[2])
                meter.counts.set("kernel_lost", columns[5] + columns[6])

    def close(self) -> None:
        self.count_kernel_losses()
        for each in self.forwarders:
            each.link.close(self.now())
            each.intake.close()
        self._egress.close()
        self._stamps.close()
        if self._sizes:
            self._sizes.close()


def _segment_sizes(config: RouterConfig) -> SegmentSizes | None:
    """The reader of aggregates' sizes, or None if the kernel must cut every aggregate."""
    if all(each.intake == "netfilterqueue" for each in config.forwarders):
        return None
    try:
        return SegmentSizes()
    except OSError:  # `pe doctor` gives the reason
        return None


def _parser(name: str) -> Callable[[Frame], None] | None:
    if name != "scapy":
        return None
    from pe_router.wire.scapy_parser import parse

    return parse


def _intake(name: str, number: int, sizes: SegmentSizes | None) -> Intake:
    """The name "auto" gives the fastest that works."""
    try:
        if name != "netfilterqueue":
            try:
                return NetlinkIntake(number, sizes)
            except OSError as error:
                if name == "netlink" or error.errno == errno.EPERM:
                    raise
        from pe_router.dataplane.library_intake import LibraryIntake

        return LibraryIntake(number)
    except OSError as error:
        if number in _kernel_queues():
            raise Failure(
                f"another router already serves NFQUEUE {number} here: "
                "stop it, or give this one another --queue"
            ) from error
        cure = "use sudo" if error.errno == errno.EPERM else "run `pe doctor`"
        raise Failure(f"cannot bind NFQUEUE {number} ({error.strerror}): {cure}") from error


def _kernel_queues() -> dict[int, list[int]]:
    try:
        lines = _KERNEL_QUEUES.read_text().splitlines()
    except (FileNotFoundError, PermissionError):  # the module is missing, or we are not root
        return {}
    rows = [[int(column) for column in line.split()] for line in lines]
    return {row[0]: row for row in rows}
