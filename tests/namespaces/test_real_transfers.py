"""Transfers on real packets, against hand arithmetic, a capture and the simulator."""

import shutil

import numpy as np
import pytest

import pe_lab
from support.commands import run
from support.core import assert_balanced, sim
from support.shared_runs import SharedRuns
from support.timing import timed

# A packet takes 10 ms and the way there 100 ms, so that a busy machine's delays are small.
SLOW = {"rate": "1200kbit", "delay": "100ms"}
WEB = {"bytes": "6kB", "distribution": "exponential", "load": 0.4, "stop": "3s"}
CASES = {
    "aimd": (SLOW, {"kind": "aimd", "bytes": 29 * 1436 + 686}),
    "tcp": (SLOW, {"kind": "tcp", "bytes": 9 * 1412 + 662}),
    "aimd workload": (SLOW, WEB | {"kind": "aimd", "ip_version": 6}),
    "tcp workload": (SLOW, WEB | {"kind": "tcp"}),
    "lossy": (
        {"delay": "5ms", "loss": 0.05},
        {"window": 4, "timeout": "50ms", "bytes": "3kB", "load": 0.8, "stop": "3s"},
    ),
    "cubic": ({"rate": "6mbit", "delay": "10ms"}, {"kind": "tcp", "congestion": "cubic"}),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("transfers")


@pytest.fixture(scope="module")
def results(folder):
    def one(name):
        link, flow = CASES[name]
        router = {"discipline": "fifo", "capacity": 20 if name == "cubic" else 100}
        data = {"duration": "6s", "link": link, "router": router, "flow": [flow | {"name": "a"}]}
        shutil.rmtree(folder / name, ignore_errors=True)
        return pe_lab.emulate(pe_lab.from_dict(data), folder / name, capture=True)

    return SharedRuns(one, CASES)


def captured(folder, name, shown, *fields):
    words = "-n", "-r", folder / name / "right1.pcap", "-Y", shown, "-T", "fields"
    lines = run("tshark", *words, *(f"-e{field}" for field in fields)).stdout.splitlines()
    return [line.split() for line in lines]


def test_a_lone_transfer_takes_the_time_of_hand_arithmetic(results):
    # aimd: ten packets; then 19 and a half from the first acknowledgement on, at 210 ms.
    # tcp: the handshake's round trip; then 9 and a half packets, within the first window.
    for name, least in (("aimd", 505), ("tcp", 395)):
        taken = results[name]["flows"][0]["completion_ms"]["mean"]
        assert taken >= least
        with timed(results[name]):
            assert taken < least * 1.15


def test_a_workload_is_the_same_on_both_engines(results):
    real = results["aimd workload"]["flows"][0]
    simulated = sim(results["aimd workload"]["scenario"])["flows"][0]
    assert_balanced(results["aimd workload"])
    for key in ("started", "finished", "offered_bps"):
        assert real["transfers"][key] == simulated["transfers"][key]
    taken, expected = (flow["completion_ms"]["mean"] for flow in (real, simulated))
    with timed(results["aimd workload"]):
        assert taken == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize(
    ("name", "shown", "fields", "header"),
    [
        ("aimd workload", "udp.dstport == 20000", ("udp.srcport", "udp.length"), 8),
        ("tcp workload", "tcp.dstport == 20000", ("tcp.srcport", "tcp.len"), 0),
    ],
)
def test_tshark_sees_each_transfer_as_a_flow_with_its_bytes(
    name, shown, fields, header, results, folder
):
    counts = results[name]["flows"][0]["transfers"]
    packets = captured(folder, name, shown, *fields)
    assert counts["started"] == counts["finished"] > 15
    assert len({port for port, _ in packets}) >= counts["started"] - 1  # a port may come again
    size = sum(row["mean_bytes"] * row["started"] for row in counts["by_size"])
    with timed(results[name]):
        assert sum(int(length) - header for _, length in packets) == pytest.approx(size, rel=0.03)


def test_more_transfers_than_slots_all_finish_through_loss(results):
    flow = results["lossy"]["flows"][0]
    assert_balanced(results["lossy"])
    assert flow["transfers"]["finished"] == flow["transfers"]["started"] > 1000
    assert flow["retransmits"] >= 0.9 * flow["dropped"] > 0


def test_the_series_of_cubic_shows_its_window_filling_the_path_and_falling(results):
    """The path holds 10 packets and the queue 20."""
    series = pe_lab.arrays(results["cubic"], "a")
    assert np.nansum(series["retransmits"]) == results["cubic"]["flows"][0]["retransmits"] > 0
    window = series["window_packets"][60:]
    with timed(results["cubic"]):
        assert np.isnan(window).mean() < 0.1
        assert np.nanmax(window) == pytest.approx(30, rel=0.2)
        assert np.nanmin(window) < 0.8 * np.nanmax(window)
        assert np.nanmedian(series["rtt_ms"][60:] / window) == pytest.approx(2, rel=0.2)
