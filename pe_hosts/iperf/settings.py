"""What `pe send` is asked to do. With -R it is sent to the other host, so it checks itself."""

import secrets
from dataclasses import dataclass, fields

from pe_hosts.flows.spec import HEADER_BYTES, OVERHEAD, FlowSpec, Traits
from pe_router.base.heap import NEVER
from pe_router.economy.terms import Terms
from pe_router.errors import BadInput

MAX_LISTED = 128
"""With more flows than this, which is iperf3's limit, only their sum is reported."""
_UNPACED = 1e10
"""Stands for the rate of a flow that has none, so that its packets go to the kernel in batches."""
_ECT_1, _CE = 1, 3


@dataclass(frozen=True)
class Settings:
    """Times are in nanoseconds, and sizes and rates are of UDP payload."""

    terms: Terms
    length: int
    streams: int = 1
    duration: int = 0
    """How long to send after the omitted time. 0 sets no end."""
    omit: int = 0
    bytes: int = 0
    """How much all the streams send together. 0 sets no end."""
    window: int = 0
    rate: int = 0
    """Each stream's rate. With no rate and no window, it sends as fast as it can."""
    burst: int = 1
    poisson: bool = False
    tos: int = 0

    def __post_init__(self) -> None:
        for field in fields(self):
            if type(getattr(self, field.name)) is not field.type:
                raise BadInput(f"{field.name} is of the wrong type")
        for flag, value, least, most in (
            ("-P", self.streams, 1, 16000),
            ("-t", self.duration / 1e9, 0, 10**7),
            ("-O", self.omit / 1e9, 0, 10**7),
            ("-n", self.bytes, 0, 2**60),
            ("--window", self.window, 0, 100_000),
            ("-b", self.rate, 0, 10**12),
            ("the burst in -b", self.burst, 1, 1000),
            ("-S", self.tos, 0, 255),
        ):
            if not least <= value <= most:
                raise BadInput(f"{flag} takes {least} to {most}, not {value}")
        if self.tos & 3 == _CE:
            raise BadInput(f"-S {self.tos} has ECN's mark of congestion, which only a router sets")

    def check_length(self, ip_version: int) -> None:
        most = 65535 - OVERHEAD[ip_version]
        if not HEADER_BYTES <= self.length <= most:
            raise BadInput(f"-l takes {HEADER_BYTES} to {most} bytes, not {self.length}")

    def spec(self, address: str, port: int) -> FlowSpec:
        """The flows, with no logic chosen yet. The rate counts one packet for each burst."""
        version = 6 if ":" in address else 4
        self.check_length(version)
        size = self.length + OVERHEAD[version]
        return FlowSpec(
            kind="window" if self.window else "rate",
            traits=Traits(open_loop=not self.window),
            count=self.streams,
            session=secrets.randbits(32),
            seed=secrets.randbits(32),
            size=size,
            terms=self.terms,
            window=self.window or 1,
            rate=self.rate * size / self.length / self.burst or _UNPACED,
            poisson=self.poisson,
            stop=self.omit + self.duration if self.duration else NEVER,
            address=address,
            port=port,
            dscp=self.tos >> 2,
            ecn=bool(self.tos & 3),
            scalable=self.tos & 3 == _ECT_1,
        )
