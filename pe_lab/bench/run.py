"""The benchmark's sections, and the run that repeats them."""

import platform
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from pe_lab.bench import baselines, core, exactness, rates, soak
from pe_lab.bench.record import Record
from pe_lab.studies.pool import cores


def _headline(record: Record, scale: float) -> None:
    rates.tops(record, scale)
    top = record.median(rates.TOP) or 0
    offered = rates.loaded(max(top, 1) * 1e6, 2 * scale)
    by_tcp = baselines.bare_loop_with_iperf3(offered, max(round(2 * scale), 1))
    record.add("top", "bare loop, iperf3", "Mbit/s", by_tcp / 1e6)
    # A flood that it cannot carry wastes its time too, so its best may come at a lower load.
    loads = (rates.loaded(max(top, 1) * 1e6 * part, scale) for part in (0.5, 0.7, 1))
    by_udp = max(map(baselines.bare_loop_with_our_senders, loads))
    record.add("top", "bare loop, our senders", "Mbit/s", by_udp / 1e6)


SECTIONS: dict[str, Callable[[Record, float], None]] = {
    "core": core.measure,
    "top": _headline,
    "variants": rates.variants,
    "pacing": exactness.pacing,
    "hosts": rates.hosts,
    "costs": rates.costs,
    "overload": exactness.overload,
    "soak": soak.measure,
}


def bench(
    sections: Sequence[str], repeats: int, scale: float, progress: Callable[[float], None]
) -> dict[str, Any]:
    """The repeats are interleaved, so that a slow minute does not fall on one figure alone."""
    record = Record()
    steps = [
        name for n in range(repeats) for name in sections if name != "soak" or n == repeats - 1
    ]
    for done, name in enumerate(steps, 1):
        SECTIONS[name](record, scale)
        progress(done / len(steps))
    for traffic in ("iperf3", "our senders"):
        if bare := record.median(f"bare loop, {traffic}"):
            ratio = (record.median(rates.TOP) or 0) / bare
            record.add("top", f"trading over the bare loop, {traffic}", "×", ratio)
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.partition(": ")[2] for line in lines if line.startswith("model name")), "")
    machine = {"processor": model or platform.machine(), "cores": cores()}
    machine |= {"kernel": platform.release(), "python": platform.python_version()}
    order = list(SECTIONS)
    return {
        "machine": machine,
        "figures": sorted(record.rows(), key=lambda r: order.index(r["section"])),
    }
