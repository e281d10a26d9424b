"""The blocks of iperf3's JSON, under its key names. What was not measured is null.

As in iperf3, `bytes` and `bits_per_second` count UDP payload.
"""

import os
import resource
import time
from collections.abc import Sequence
from email.utils import formatdate
from importlib.metadata import version
from typing import Any

from pe_hosts.iperf.requests import Greeting
from pe_router.economy.terms import UNIT

Block = dict[str, Any]
Totals = dict[str, float]
Load = tuple[int, int]
"""The time in user space and in the kernel, in millionths of the time that passed."""
_VERSION = f"PacketEconomy {version('packeteconomy')}"  # too slow to look up between packets
_FIGURES = "mean", "sd", "p50", "p99", "max"


class LoadMeter:
    """Measures this process's use of the processor, from now on."""

    def __init__(self) -> None:
        self._since, self._before = time.monotonic(), resource.getrusage(resource.RUSAGE_SELF)

    def read(self) -> Load:
        used = resource.getrusage(resource.RUSAGE_SELF)
        scale = 1e6 / (time.monotonic() - self._since)
        user, system = used.ru_utime - self._before.ru_utime, used.ru_stime - self._before.ru_stime
        return round(user * scale), round(system * scale)


def cpu_utilization(host: Load, remote: Load | None) -> Block:
    block: Block = {}
    for side, load in (("host", host), ("remote", remote)):
        percents = [part / 1e4 for part in (sum(load), *load)] if load else [None] * 3
        block |= zip((f"{side}_total", f"{side}_user", f"{side}_system"), percents, strict=True)
    return block


def connection(number: int, local: Sequence[Any], remote: Sequence[Any]) -> Block:
    """An entry of iperf3's `connected`. Each end is a host and a port."""
    ends = {"local_host": local[0], "local_port": local[1]}
    return {"socket": number} | ends | {"remote_host": remote[0], "remote_port": remote[1]}


def opening(connected: list[Block], greeting: Greeting) -> Block:
    now = int(time.time())
    return {
        "connected": connected,
        "version": _VERSION,
        "system_info": " ".join(os.uname()),
        "timestamp": {"time": formatdate(now, usegmt=True), "timesecs": now},
        "test_start": {
            "protocol": "UDP",
            "num_streams": greeting.streams,
            "blksize": greeting.length,
            "omit": greeting.omit / 1e9,
            "duration": greeting.duration / 1e9,
            "tos": greeting.tos,
            "reverse": 0,
        },
    }


def transfer(start: float, end: float, packets: float, payload: float, sender: bool) -> Block:
    return {
        "start": round(start, 6),
        "end": round(end, 6),
        "seconds": round(end - start, 6),
        "bytes": int(payload),
        "bits_per_second": 8 * payload / (end - start) if end > start else None,
        "packets": int(packets),
        "sender": sender,
    }


def arrival(totals: Totals, sent: float) -> Block:
    """How well packets arrived, of so many that were sent."""
    lost = int(max(sent - totals["packets"], 0))
    return {
        "jitter_ms": totals["jitter"] / 1e6 if "jitter" in totals else None,
        "lost_packets": lost,
        "lost_percent": 100 * lost / sent if sent else 0.0,
        "out_of_order": int(totals["reordered"]),
    }


def received(totals: Totals, sent: float, budget: int) -> Block:
    """A receiver's totals for one session. `budget` is what each packet set out with."""
    seconds, packets = totals["span"] / 1e9, int(totals["packets"])
    return {
        **transfer(0, seconds, packets, totals["payload"], sender=False),
        **arrival(totals, sent),
        "ip_bits_per_second": 8 * totals["bytes"] / seconds if seconds else None,
        "delay_ms": {x: totals[f"delay_{x}"] / 1e6 if packets else None for x in _FIGURES},
        "one_way_delay_ms": {
            x: totals[f"one_way_{x}"] / 1e6 if packets else None for x in _FIGURES
        },
        "value": totals["value"] / UNIT,
        "money": (totals["money"] - budget * packets) / UNIT,
    }
