"""Our `aimd`, simulated, against the kernel's Reno on real packets over the same path."""

from concurrent.futures import ThreadPoolExecutor
from statistics import mean

import pytest

import pe_lab
from support.core import sim

LINK = {"rate": "10mbit", "delay": "30ms"}
OUTAGE = [{"at": "4s", "rate": "0mbit"}, {"at": "5s", "rate": "10mbit"}]
# Each has the scenario's tables, the flow's keys, and how far apart the throughputs may be.
CASES = {
    "data loss": ({"link": {"rate": "50mbit", "delay": "30ms", "loss": "1%"}}, {"count": 8}, 0.2),
    "acknowledgement loss": ({"reverse": {"loss": "5%"}}, {}, 0.05),
    "outage": ({"link": LINK | {"schedule": OUTAGE}, "warmup": "5s"}, {}, 0.1),
    "idling": ({}, {"on": "500ms", "off": "1500ms"}, 0.2),
}


def scenario(case, **sender):
    tables, keys, _ = CASES[case]
    common = {"duration": "10s", "warmup": "2s", "link": LINK}
    router = {"discipline": "fifo", "capacity": 50}
    return common | tables | {"router": router, "flow": [{"name": "f"} | keys | sender]}


def on_the_kernel(case):
    return pe_lab.emulate(pe_lab.from_dict(scenario(case, kind="tcp", congestion="reno")))


@pytest.fixture(scope="module")
def kernel():
    with ThreadPoolExecutor(len(CASES)) as pool:
        return dict(zip(CASES, pool.map(on_the_kernel, CASES), strict=True))


@pytest.mark.parametrize("case", CASES)
def test_aimd_gets_the_throughput_and_the_delay_of_the_kernels_reno(case, kernel):
    (reno,) = kernel[case]["flows"]
    runs = [sim(scenario(case, kind="aimd"), {"seed": seed})["flows"][0] for seed in range(1, 6)]
    throughput = mean(flow["throughput_bps"] for flow in runs)
    assert throughput == pytest.approx(reno["throughput_bps"], rel=CASES[case][2])
    delay = mean(flow["delay_ms"]["mean"] for flow in runs)
    assert delay == pytest.approx(reno["delay_ms"]["mean"], rel=0.15)
