"""Our `aimd`, simulated, against the kernel's Reno on real packets over the same path."""

from statistics import mean

import pytest

import pe_lab
from support.core import sim
from support.shared_runs import SharedRuns
from support.timing import timed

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
    reno = pe_lab.from_dict(scenario(case, kind="tcp", congestion="reno"))
    return pe_lab.emulate(reno)


def simulated(case):
    return [sim(scenario(case, kind="aimd"), {"seed": seed})["flows"][0] for seed in range(1, 6)]


@pytest.fixture(scope="module")
def kernel():
    return SharedRuns(on_the_kernel, CASES)


@pytest.mark.parametrize("case", CASES)
def test_aimd_gets_the_throughput_of_the_kernels_reno(case, kernel):
    ours = mean(flow["throughput_bps"] for flow in simulated(case))
    with timed(real := kernel[case]):
        assert ours == pytest.approx(real["flows"][0]["throughput_bps"], rel=CASES[case][2])


# Not when idling: there the kernel's own delay is 36 ms in some runs and 44 ms in others.
@pytest.mark.parametrize("case", ["data loss", "acknowledgement loss", "outage"])
def test_aimd_builds_the_queue_of_the_kernels_reno(case, kernel):
    ours = mean(flow["delay_ms"]["mean"] for flow in simulated(case))
    with timed(real := kernel[case]):
        assert ours == pytest.approx(real["flows"][0]["delay_ms"]["mean"], rel=0.15)


def test_after_idling_neither_overflows_the_queue_with_its_old_window(kernel):
    assert all(flow["dropped"] <= 8 for flow in simulated("idling"))
    with timed(real := kernel["idling"]):
        assert real["flows"][0]["dropped"] <= 8
