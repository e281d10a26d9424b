"""Our `tcp` flow, held against iperf3 on the same link and tshark's reading of its capture."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest

import pe_lab
from pe_lab.tools.bench import against_iperf3
from pe_lab.tools.bench.against_iperf3 import TcpCase
from pe_lab.tools.bench.record import Measurements
from support.commands import run
from support.timing import timed

SEGMENT = 1412


def test_tcp_has_the_goodput_and_the_queue_of_iperf3():
    points = [TcpCase(congestion, 10, 20) for congestion in ("reno", "cubic", "bbr")]
    record = Measurements()
    trials = [(point, sender) for point in points for sender in ("tcp", "iperf3")]
    results = against_iperf3.side_by_side(record, trials, scale=1)
    with timed(*results):
        for point in points:
            assert abs(against_iperf3.error(record, point, "goodput")) < 10, record.rows()
        # BBR's queue follows the machine's noise, so only medians of `pe bench` can judge it.
        for point in points[:2]:
            assert abs(against_iperf3.error(record, point, "queueing")) < 25, record.rows()


def from_the_sender(capture):
    """Each packet's IP id and length, and its TCP sequence number and length."""
    wanted = "ip.src == 198.18.1.2 && tcp.flags.reset == 0"
    fields = [word for name in ("ip.id", "ip.len", "tcp.seq", "tcp.len") for word in ("-e", name)]
    lines = run("tshark", "-n", "-r", capture, "-Y", wanted, "-T", "fields", *fields).stdout
    return [[int(word, 0) for word in line.split()] for line in lines.splitlines()]


def sent_again(packets):
    """The sender's capture has aggregates, which count as their segments."""
    highest = again = 0
    for _, _, sequence, length in packets:
        again += math.ceil(max(min(sequence + length, highest) - sequence, 0) / SEGMENT)
        highest = max(highest, sequence + length)
    return again


def overtaken(packets):
    """A connection's IP ids rise in the order of sending, also through retransmissions."""
    newest, late = packets[0][0], 0
    for number, *_ in packets[1:]:
        if (number - newest) % 2**16 > 2**15:
            late += 1
        else:
            newest = number
    return late


def test_a_result_agrees_with_tsharks_reading_of_its_capture():
    def captured(discipline):
        flow = {"name": "a", "kind": "tcp", "stop": "1s", "max_value": 5000, "delay_cost": "1/ms"}
        buyer = {"name": "b", "from": "left2", "to": "right2", "rate": "5mbit", "stop": "1s"}
        buyer |= {"max_value": 10_000, "delay_cost": "100/ms"}
        scenario = {"duration": "2.5s", "warmup": "0s", "link": {"rate": "50mbit", "delay": "2ms"}}
        scenario |= {"router": {"discipline": discipline, "keep_flow_order": False}}
        scenario = pe_lab.from_dict(scenario | {"flow": [flow | {"from": "left1"}, buyer]})
        result = pe_lab.emulate(scenario, discipline, capture=True)
        flow = result["flows"][0]
        sent, received = (
            from_the_sender(f"{discipline}/{flow[end]}.pcap") for end in ("from", "to")
        )
        assert flow["delivered"] == len(received) > 500
        assert flow["throughput_bps"] * 2.5 / 8 == pytest.approx(sum(row[1] for row in received))
        assert flow["retransmits"] == sent_again(sent) > 0
        assert flow["reordered"] == overtaken(received)
        return flow["reordered"]

    with ThreadPoolExecutor(2) as pool:
        fifo, trade = pool.map(captured, ["fifo", "trade"])
    assert fifo == 0 < trade
