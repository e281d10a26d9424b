"""Runs of `pe` itself on Debian's kernel, each with what must be true of its output."""

import json
import shlex
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from guest import ROOT

Claims = Iterator[tuple[str, bool]]
_PE = shlex.join(
    ["env", "PE_KEEP_AWAKE=0", f"PYTHONPATH={ROOT}", sys.executable, "-B", "-m", "pe_lab"]
)
_ROOTLESS = f"setpriv --reuid 65534 --regid 65534 --clear-groups {_PE}"
_RMEM_MAX = "/proc/sys/net/core/rmem_max"

_DCTCP = """
duration = "5s"
warmup = "2s"
link = {rate = "12mbit", delay = "10ms"}
router = {discipline = "codel"}
flow = [{name = "dctcp", kind = "tcp", congestion = "dctcp", ecn = true}]
"""
_TRANSFERS = """
duration = "1s"
link = {rate = "12mbit", delay = "10ms"}
router = {discipline = "codel"}
flow = [{name = "short", kind = "tcp", congestion = "dctcp", bytes = "100kB", count = 2}]
"""
_BBR = """
duration = "500ms"
link = {rate = "12mbit", delay = "10ms"}
flow = [{name = "bbr", kind = "tcp", congestion = "bbr"}]
"""
_FAST = """
duration = "1s"
warmup = "300ms"
link = {rate = "500mbit", delay = "5ms"}
router = {discipline = "fifo", capacity = "1bdp"}
flow = [{name = "fast", kind = "tcp", count = 4}]
"""


class Check(NamedTuple):
    steps: list[str]
    """Lines of shell. The output of the nth is kept, whatever its status."""
    judge: Callable[[list[str]], Claims]

    def commands(self, stem: str) -> str:
        return "\n".join(
            f"({step}) > /out/{stem}.{n} 2> /out/{stem}.{n}.err || true"
            for n, step in enumerate(self.steps)
        )

    def claims(self, stem: Path) -> Claims:
        outputs = [
            Path(f"{stem}.{n}").read_text() or Path(f"{stem}.{n}.err").read_text()
            for n in range(len(self.steps))
        ]
        try:
            yield from self.judge(outputs)
        except json.JSONDecodeError as error:
            yield f"it gave no result, but: {error.doc}", False


def _run(pe: str, scenario: str) -> str:
    return f"echo {shlex.quote(scenario)} > s.toml; {pe} run s.toml --json"


def _flow(output: str) -> tuple[dict[str, Any], str]:
    """The first flow's figures, and the run's warnings."""
    result = json.loads(output)
    return result["flows"][0], " ".join(result["warnings"])


def _ran(flow: dict[str, Any], congestion: str, ecn: bool) -> tuple[str, bool]:
    got = flow["congestion"], flow["ecn"]
    return f"{flow['name']} ran {got[0]}, with ecn {got[1]}", got == (congestion, ecn)


def _dctcp(outputs: list[str]) -> Claims:
    flow, warnings = _flow(outputs[0])
    yield _ran(flow, "dctcp", True)
    marked, dropped = flow["marked"], flow["dropped"]
    yield f"{marked} marks and {dropped} drops", marked > 100 and not dropped
    yield f"no warning of the flow: {warnings}", 'Flow "' not in warnings
    flow, warnings = _flow(outputs[1])
    yield _ran(flow, "dctcp", True)
    yield f"ECN that was not asked for is told: {warnings}", "without asking" in warnings


def _bbr(outputs: list[str]) -> Claims:
    yield f"the cure is named: {outputs[0].strip()}", "sudo modprobe tcp_bbr" in outputs[0]
    yield _ran(_flow(outputs[2])[0], "bbr", False)


def _doctor(outputs: list[str]) -> Claims:
    findings = {each["check"]: each for each in json.loads(outputs[0])}
    yield f"{findings['IPv4 packets']}", findings["IPv4 packets"]["works"]
    for check, cure in {"socket buffers": "net.core.rmem_max", "BBR": "modprobe tcp_bbr"}.items():
        yield f"{findings[check]}", cure in findings[check]["cure"]


def _rmem_max(outputs: list[str]) -> Claims:
    for output, is_shallow in ((outputs[0], True), (outputs[2], False)):
        flow, warnings = _flow(output)
        lost = json.loads(output)["packets"]["dropped"]["kernel_queue"]
        yield (
            f"with rmem_max {'as it boots' if is_shallow else 'raised'}, the kernel lost {lost}, "
            f"at {flow['throughput_bps'] / 1e6:.0f} Mbit/s and {flow['delay_ms']['mean']:.1f} ms: "
            f"{warnings}",
            (lost > 0) == ("net.core.rmem_max" in warnings) == is_shallow,
        )


# Those that need the kernel as it boots come before those that change it.
CHECKS = {
    "pe/dctcp": Check([_run(_PE, _DCTCP), _run(_PE, _TRANSFERS)], _dctcp),
    "pe/doctor": Check([f"{_ROOTLESS} doctor --json"], _doctor),
    "pe/bbr": Check([_run(_ROOTLESS, _BBR), "modprobe tcp_bbr", _run(_ROOTLESS, _BBR)], _bbr),
    "pe/rmem_max": Check(
        [_run(_ROOTLESS, _FAST), f"echo 16777216 > {_RMEM_MAX}", _run(_ROOTLESS, _FAST)], _rmem_max
    ),
}
