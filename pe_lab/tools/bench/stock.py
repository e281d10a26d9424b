"""Stock iperf3 through the router, beside the bare loop and the kernel's tbf.

A shared machine's speed wanders from second to second. So all the testbeds stand at once, trials
of a second take turns, and each is divided by the bare loop's trials on either side of its turn.
"""

from contextlib import ExitStack
from statistics import fmean, median
from typing import Any

from pe_lab.engines.testbed.processes import usage
from pe_lab.scenario.load import from_dict
from pe_lab.scenario.plan import Plan, make_plan
from pe_lab.tools.bench.beds import PORTS, Bed, bed
from pe_lab.tools.bench.rates import bits
from pe_lab.tools.bench.record import Measurements
from pe_router.errors import Failure
from pe_router.link.settings import MAX_RATE

_TURNS = 6
_IP_OVER_PAYLOAD = 1500 / 1448
_TRADING = "classes trading at q = 100"
_CLASSES = [
    {"name": "business", "port": PORTS[1], "max_value": 10_000, "delay_cost": "4/round"},
    {"name": "economy", "max_value": 5000, "delay_cost": "1/round"},
]


def _plan(rate: float, capacity: int, with_classes: bool = False, **more: Any) -> Plan:
    router = {"discipline": "fifo", "capacity": capacity} | more
    classes = _CLASSES if with_classes else []
    return make_plan(from_dict({"link": {"rate": bits(rate)}, "router": router, "class": classes}))


def _rate(through: Bed, *flags: str) -> float:
    """IP bits a second: of one flow, or of one for each class."""
    reports = through.iperf3(*(flags or ("-t", "1")), flows=len(through.plan.classes) or 1)
    return _IP_OVER_PAYLOAD * sum(report.goodput for report in reports)


def measure(record: Measurements, scale: float) -> None:
    top = _top_rates(record, max(round(_TURNS * scale), 1))
    _half_rate(record, top / 2, max(round(4 * scale), 1))


def _top_rates(record: Measurements, turns: int) -> float:
    """Measure goodput on the fastest link that can be set. Returns FIFO's bits a second."""
    deep = _plan(MAX_RATE, 4000)
    with ExitStack() as stack:
        bare = stack.enter_context(bed(deep, "bare loop"))
        wanted = {
            "FIFO": bed(deep),
            _TRADING: bed(_plan(MAX_RATE, 100, with_classes=True, discipline="trade")),
            "trade, with no classes": bed(_plan(MAX_RATE, 4000, discipline="trade")),
            "FIFO, aggregates = false": bed(_plan(MAX_RATE, 4000, aggregates=False)),
            "tbf": bed(deep, "tbf"),
        }
        beds = {name: stack.enter_context(each) for name, each in wanted.items()}
        fifo, before = [], _rate(bare)
        for _ in range(turns):
            rates = {name: _rate(each) for name, each in beds.items()}
            after = _rate(bare)
            record.add("stock", "iperf3, bare loop", "Mbit/s", after / 1e6)
            for name, rate in rates.items():
                ratio = rate / fmean((before, after))
                record.add("stock", f"iperf3, {name}", "Mbit/s", rate / 1e6)
                record.add("stock", f"{name}, over the bare loop", "×", ratio)
            record.add("stock", "FIFO, over tbf", "×", rates["FIFO"] / rates["tbf"])
            fifo.append(rates["FIFO"])
            before = after
        for name in ("FIFO", _TRADING):
            _describe(record, name, beds[name])
    return median(fifo)


def _describe(record: Measurements, name: str, used: Bed) -> None:
    assert used.router is not None
    packets, trades = used.link().totals()["arrived"], used.link().trades.total()
    cost = 1e6 * usage(used.router.process.pid)[0] / packets
    record.add("stock", f"{name}, the router's time", "µs a packet", cost)
    record.add("stock", f"{name}, leaving together", "packets", packets / used.received())
    if name == _TRADING:
        if not trades:
            raise Failure("the classes did not trade, so their rate says nothing of trading")
        record.add("stock", f"{name}, trades", "a thousand packets", 1000 * trades / packets)


def _half_rate(record: Measurements, rate: float, seconds: int) -> None:
    plan = _plan(rate, max(round(rate * 0.02 / 12e3), 100))  # 20 ms of buffer
    for name in ("router", "tbf"):
        with bed(plan, name) as each:
            error = _rate(each, "-t", str(seconds), "-O", "1") / rate - 1
        record.add("stock", f"{name} at half FIFO's rate, rate error", "%", 100 * error)
