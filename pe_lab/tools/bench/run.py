"""The benchmark's sections, and the run that repeats them."""

import platform
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from pe_lab.studies.pool import cores
from pe_lab.tools.bench import (
    against_iperf3,
    baselines,
    core,
    exactness,
    on_and_off,
    rates,
    scaling,
    soak,
    stock,
)
from pe_lab.tools.bench.record import Measurements


def _headline(record: Measurements, scale: float) -> None:
    """Each ratio is of two trials close in time, because a machine's speed wanders."""
    top = rates.tops(record, scale)
    offered = rates.loaded(max(top, 1) * 1e6, 2 * scale)
    by_tcp = baselines.bare_loop_with_iperf3(offered, max(round(2 * scale), 1))
    # A flood that it cannot carry wastes its time too, so its best may come at a lower load.
    loads = (rates.loaded(max(top, 1) * 1e6 * part, scale) for part in (0.5, 0.7, 1))
    by_udp = max(map(baselines.bare_loop_with_our_senders, loads))
    for traffic, bare in (("iperf3", by_tcp / 1e6), ("our senders", by_udp / 1e6)):
        record.add("top", f"bare loop, {traffic}", "Mbit/s", bare)
        if bare:
            record.add("top", f"trading over the bare loop, {traffic}", "×", top / bare)


SECTIONS: dict[str, Callable[[Measurements, float], None]] = {
    "core": core.measure,
    "scaling": scaling.measure,
    "stock": stock.measure,
    "top": _headline,
    "variants": rates.variants,
    "pacing": exactness.pacing,
    "hosts": rates.hosts,
    "costs": rates.costs,
    "overload": exactness.overload,
    "aggregates": on_and_off.measure,
    "tcp": against_iperf3.measure,
    "soak": soak.measure,
}
ONLY_IF_NAMED = ("aggregates", "tcp", "soak")


def bench(
    sections: Sequence[str], repeats: int, scale: float, progress: Callable[[float], None]
) -> dict[str, Any]:
    """The repeats are interleaved, so that a slow minute does not fall on one figure alone."""
    record = Measurements()
    steps = [
        name for n in range(repeats) for name in sections if name != "soak" or n == repeats - 1
    ]
    for done, name in enumerate(steps, 1):
        SECTIONS[name](record, scale)
        progress(done / len(steps))
    against_iperf3.add_errors(record)
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.partition(": ")[2] for line in lines if line.startswith("model name")), "")
    machine = {"processor": model or platform.machine(), "cores": cores()}
    machine |= {"kernel": platform.release(), "python": platform.python_version()}
    order = list(SECTIONS)
    return {
        "machine": machine,
        "figures": sorted(record.rows(), key=lambda r: order.index(r["section"])),
    }
