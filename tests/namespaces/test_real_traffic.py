"""Kernel TCP and stock programs."""

import re
import select
import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import pytest

import pe_lab
from support.commands import emulate, pe, wait_until
from support.core import assert_balanced, delays
from support.timing import timed

SO_TIMESTAMPNS = 35


def both(scenario, settings):
    def under(discipline):
        return emulate(scenario, settings | {"router.discipline": discipline}, "--out", discipline)

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(under, ["fifo", "trade"]))


def test_trading_speeds_business_and_does_not_hurt_cubic():
    fifo, trade = both("tcp", {"duration": "8s", "warmup": "1s"})
    assert_balanced(trade)
    assert [flow["reordered"] for flow in trade["flows"]] == [0, 0]
    before, after = fifo["flows"][1], trade["flows"][1]
    assert after["money"] > 0
    with timed(fifo, trade):
        assert delays(trade)[0] < delays(fifo)[0] / 4
        assert after["goodput_bps"] == pytest.approx(before["goodput_bps"], rel=0.05)
        assert after["goodput_bps"] == pytest.approx(
            after["throughput_bps"] * 1412 / 1500, rel=0.02
        )
        assert after["rtt_ms"]["mean"] == pytest.approx(after["delay_ms"]["mean"], rel=0.2)
        # A handful of losses either way is chance, whatever the discipline.
        assert 0 < after["retransmits"] <= 2 * max(before["retransmits"], 20)


@pytest.mark.parametrize("version", [4, 6])
def test_tcp_keeps_to_its_size_its_times_and_ecn(version):
    flow = {"name": "a", "kind": "tcp", "size": 1000, "ecn": True, "ip_version": version}
    flow |= {"start": "0.3s", "stop": "1.3s"}
    scenario = {"duration": "2s", "router": {"discipline": "codel"}, "flow": [flow]}
    result = pe_lab.emulate(
        pe_lab.from_dict(scenario | {"link": {"delay": "2ms"}}), "out", log=True
    )
    sizes = [int(line.split(",")[2]) for line in Path("out/packets.csv").read_text().split()[1:]]
    assert max(sizes) == 1000
    assert result["flows"][0]["marked"] > 0
    series = pe_lab.arrays(result, "a")
    busy = series["time_s"][series["throughput_bps"] > 1e6]
    with timed(result):
        assert 0.3 <= busy.min() < busy.max() < 1.6


def test_an_unknown_congestion_control_is_named():
    assert (
        '"nosuch"' in pe("run", "tcp", "--set", "flow.economy.congestion=nosuch", status=1).stderr
    )


def test_a_marked_ping_buys_its_way_past_iperf3():
    fifo, trade = both("programs", {"duration": "3s"})
    assert_balanced(trade)
    times = [
        float(re.search(r"= [\d.]+/([\d.]+)/", Path(name, "1-ping.out").read_text())[1])
        for name in ("fifo", "trade")
    ]
    with timed(fifo, trade):
        assert times[1] < times[0] / 4
    expedited, rest = trade["classes"]
    assert expedited["money"] < 0 < rest["money"]
    assert "Mbits/sec" in Path("trade/2-iperf3.out").read_text()


def test_classes_match_by_port_protocol_and_address_on_a_standing_testbed(testbed):
    Path("classes.toml").write_text("""
        [[class]]
        name = "urgent"
        protocol = "udp"
        port = 2112
        source = "left2"
        destination = "198.19.0.0/16"
        max_value = 10000
        delay_cost = "100/ms"
        [[class]]
        name = "bulk"
        protocol = "tcp"
        max_value = 500
        delay_cost = "1/ms"
    """)
    testbed.up("classes.toml", link__rate="30mbit")
    testbed.serve("right1", 5201, "iperf3", "-s")
    testbed.start("left1", "iperf3", "-c", "198.19.1.2", "-C", "cubic", "-t", "20")
    wait_until(lambda: testbed.router()["backlog"] > 60)

    def crossing(host, port):
        def udp():
            return socket.socket(type=socket.SOCK_DGRAM)

        with testbed.call(host, udp) as sender, testbed.call("right2", udp) as receiver:
            receiver.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
            receiver.bind(("", port))
            times = []
            for _ in range(21):
                began = time.time()
                sender.sendto(bytes(200), ("198.19.2.2", port))
                if select.select([receiver], [], [], 0.2)[0]:
                    ((*_, stamp),) = receiver.recvmsg(1, 64)[1]  # however late we wake
                    seconds, nanoseconds = struct.unpack("qq", stamp)
                    times.append(seconds + nanoseconds / 1e9 - began)
        return median(times)

    urgent, *others = crossing("left2", 2112), crossing("left1", 2112), crossing("left2", 2113)
    with timed():
        assert urgent < min(others) / 3


def test_names_and_arguments_never_reach_a_shell_and_a_failure_is_told():
    name = "../$(touch pwned); x"
    flows = [{"name": name, "kind": "command", "command": ["echo", "`touch pwned` {to}"]}]
    flows += [{"name": "fails", "kind": "command", "command": "ls /nowhere"}]
    result = pe_lab.emulate(pe_lab.from_dict({"duration": "0.3s", "flow": flows}), "out")
    assert Path("out", result["flows"][0]["output"]).read_text() == "`touch pwned` 198.19.1.2\n"
    assert not list(Path().rglob("pwned"))
    assert {*result["files"], "result.json"} == {path.name for path in Path("out").glob("[!.]*")}
    assert any("ended with status 2" in warning for warning in result["warnings"])
