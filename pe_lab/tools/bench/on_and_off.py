"""Whether TCP behaves the same when segments leave in aggregates as when they leave singly."""

from typing import NamedTuple

from pe_lab.scenario.load import from_dict
from pe_lab.scenario.plan import make_plan
from pe_lab.tools.bench.beds import Iperf3Report, bed
from pe_lab.tools.bench.rates import bits
from pe_lab.tools.bench.record import Measurements


class Case(NamedTuple):
    version: int = 4
    ecn: bool = False
    mtu: int = 1500


CASES = {"IPv4": Case(), "IPv6": Case(6), "ECN": Case(ecn=True), "MSS 500": Case(mtu=540)}


class Trial(NamedTuple):
    report: Iperf3Report
    dropped: int
    leaving_together: float
    warnings: list[str]


def trial(case: Case, aggregates: bool, packets_a_second: float, *flags: str) -> Trial:
    """One flow on a path of 10 ms, with as much buffer again. With ECN, CoDel marks it."""
    link = {"rate": bits(8 * case.mtu * packets_a_second), "delay": "5ms"}
    router = {"capacity": round(packets_a_second / 100), "aggregates": aggregates}
    marking = {"discipline": "codel", "target": "2ms", "interval": "20ms"}
    queue = marking if case.ecn else {"discipline": "fifo"}
    with bed(make_plan(from_dict({"link": link, "router": router | queue}))) as each:
        if case.ecn:
            each.ask_for_ecn()
        mss = ("-M", str(case.mtu - 40)) if case.mtu < 1500 else ()
        (report,) = each.iperf3("-i", "0.1", *mss, *flags, version=case.version)
        totals = each.link().totals()
        together = totals["arrived"] / each.received()
        return Trial(report, totals["dropped"], together, each.noise())


def measure(record: Measurements, scale: float) -> None:
    flags = "-O", "1", "-t", str(max(round(8 * scale), 1))
    for name, case in CASES.items():
        for state in ("on", "off"):
            report, _, together, _ = trial(case, state == "on", 50_000, *flags)
            for figure, unit, value in (
                ("goodput", "Mbit/s", report.goodput / 1e6),
                ("round trip", "ms", report.round_trip * 1e3),
                ("retransmissions", "packets", report.retransmissions),
                ("leaving together", "packets", together),
            ):
                record.add("aggregates", f"{name}, {state}: {figure}", unit, value)
