"""What the kernel says of a TCP flow: its figures, and the warnings that they give."""

from collections.abc import Iterator
from typing import Any

from pe_lab.results.distributions import spread
from pe_lab.results.readings import Reading, Readings
from pe_lab.scenario.plan import Plan


def figures(tcp: Reading, tally: Reading, span: int) -> dict[str, Any]:
    """`tally` is what left the flow's last router."""
    goodput = sum(tcp["member_bytes"])
    return {
        "goodput_bps": 8e9 * goodput / span,
        "retransmits": tcp["retransmits"],
        "rtt_ms": spread(tcp["rtt"], 1e6),
        # Shares of the IP bytes, so that they compare with other flows'.
        "member_bytes": [tally["bytes"] * n // max(goodput, 1) for n in tcp["member_bytes"]],
    }


def warnings(plan: Plan, readings: Readings) -> Iterator[str]:
    for index, tcp in readings.tcp.items():
        if tcp["broken"]:
            yield f'Flow "{plan.flows[index].name}" lost {tcp["broken"]} of its connections.'
