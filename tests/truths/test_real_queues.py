"""Real packets against queueing theory, and against the kernel's own shaper."""

import contextlib
import random
import shutil
import socket
import struct
import time
from statistics import fmean

import pytest

import pe_lab
from support import formulas
from support.commands import pe, wait_until
from support.core import assert_balanced, delays
from support.loads import poisson_load, priority_classes, window_on_a_path
from support.replay import assert_replayed
from support.shared_runs import SharedRuns
from support.timing import timed

pytestmark = pytest.mark.namespaces
CLASSES = [0.25, 0.25]
SO_RCVBUFFORCE, SO_TIMESTAMPNS = 33, 35
SCENARIOS = {
    "M/D/1": poisson_load(0.5, 1000),
    "M/D/1/K": poisson_load(1.5, 10),
    "Cobham": priority_classes(CLASSES, "priority"),
    "window": window_on_a_path(10, 50),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("queues")


@pytest.fixture(scope="module")
def emulated(folder):
    def emulate(name):
        out = folder / name.replace("/", "")
        shutil.rmtree(out, ignore_errors=True)
        timing = {"duration": "9s", "warmup": "1s"}
        result = pe_lab.emulate(pe_lab.from_dict(timing | SCENARIOS[name]), out, log=True)
        assert_balanced(result)
        return result

    return SharedRuns(emulate, SCENARIOS)


@pytest.mark.parametrize("name", ["M/D/1", "M/D/1/K", "Cobham"])
def test_each_packet_fares_as_theory_says_for_the_arrivals_that_happened(name, emulated, folder):
    assert_replayed(emulated[name], folder / name.replace("/", ""))


def test_poisson_arrivals_wait_as_in_m_d_1(emulated):
    with timed(result := emulated["M/D/1"]):
        assert delays(result) == pytest.approx([formulas.md1_delay(0.5)], rel=0.1)


def test_a_short_queue_loses_and_delays_as_in_m_d_1_k(emulated):
    (flow,) = emulated["M/D/1/K"]["flows"]
    found = flow["dropped"] / flow["sent"], flow["delay_rounds"]["mean"]
    with timed(emulated["M/D/1/K"]):
        assert found == pytest.approx(formulas.md1k(1.5, 10), rel=0.06)


def test_priority_classes_wait_as_cobham_says(emulated):
    with timed(result := emulated["Cobham"]):
        assert delays(result) == pytest.approx(formulas.cobham_delays(CLASSES), rel=0.1)


@pytest.mark.parametrize("name", ["M/D/1", "M/D/1/K", "Cobham"])
def test_the_mean_queue_is_the_rate_times_the_delay(emulated, name):
    with timed(result := emulated[name]):
        assert result["link"]["mean_queue"] == pytest.approx(formulas.littles_queue(result), 0.01)


def test_a_window_flow_sends_a_window_each_round_trip(emulated):
    (flow,) = emulated["window"]["flows"]
    round_trip = flow["rtt_ms"]["mean"] / 1000
    # The period's edges may cut one window off.
    assert flow["delivered"] == pytest.approx(10 * 8 / round_trip, abs=10)
    with timed(emulated["window"]):
        assert flow["throughput_bps"] == pytest.approx(10 * 12_000 / 0.101, rel=0.04)


def offer(sender, receivers, rate, count):
    """Send 1500-byte packets as a Poisson process, each to every receiver."""
    draw, due = random.Random(1), time.monotonic()
    for _ in range(count):
        due += draw.expovariate(rate)
        time.sleep(max(due - time.monotonic(), 0))
        for receiver in receivers:
            sender.sendto(struct.pack("d", time.time()).ljust(1472), receiver.getsockname())


def arrivals(receiver):
    """When each waiting packet was sent, and when the kernel received it."""
    found = []
    with contextlib.suppress(BlockingIOError):
        while True:
            data, ((_, _, stamp),), _, _ = receiver.recvmsg(8, 64, socket.MSG_DONTWAIT)
            seconds, nanoseconds = struct.unpack("ll", stamp)
            found.append((*struct.unpack("d", data), seconds + nanoseconds / 1e9))
    return found


def listen(testbed, host, address):
    receiver = testbed.call(host, lambda: socket.socket(type=socket.SOCK_DGRAM))
    receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 2**24)
    receiver.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
    receiver.bind((address, 9000))
    return receiver


def rate_delay_and_loss(packets, count):
    span = packets[-1][1] - packets[0][1]
    delay = fmean(received - sent for sent, received in packets)
    return (len(packets) - 1) * 12_000 / span, delay, 1 - len(packets) / count


@pytest.mark.parametrize("load", [0.9, 1.5])
def test_fifo_matches_the_kernels_token_bucket_under_the_same_load(testbed, load):
    """The way from left1 to left2 does not cross our link, so tbf can shape it.

    tbf counts Ethernet's 14 bytes too. It lets a packet go as its service would begin, so it holds
    one packet fewer, and each for one round less.
    """
    round_s, count = 0.01, round(400 * load)
    testbed.up(link__rate="1200kbit", router__discipline="fifo", router__capacity=10)
    tbf = "tbf", "rate", round(1514 * 8 / round_s), "burst", 1600, "limit", 9 * 1514
    testbed.run("router", "tc", "qdisc", "add", "dev", "left2", "root", *tbf)

    def drained():
        shaper = testbed.run("router", "tc", "-s", "qdisc", "show", "dev", "left2").stdout
        return "backlog 0b" in shaper and testbed.router()["backlog"] == 0

    with (
        testbed.call("left1", lambda: socket.socket(type=socket.SOCK_DGRAM)) as sender,
        listen(testbed, "right1", "198.19.1.2") as behind_fifo,
        listen(testbed, "left2", "198.18.2.2") as behind_tbf,
    ):
        offer(sender, [behind_fifo, behind_tbf], load / round_s, count)
        wait_until(drained)
        rate, delay, loss = rate_delay_and_loss(arrivals(behind_fifo), count)
        tbf_rate, tbf_delay, tbf_loss = rate_delay_and_loss(arrivals(behind_tbf), count)
    print(f"fifo {rate, delay, loss}; tbf {tbf_rate, tbf_delay + round_s, tbf_loss}")
    with timed(pe("status").stdout):
        assert rate == pytest.approx(tbf_rate, rel=0.03)
        assert delay == pytest.approx(tbf_delay + round_s, rel=0.1)
        assert loss == pytest.approx(tbf_loss, abs=0.02)
