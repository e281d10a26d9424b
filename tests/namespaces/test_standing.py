import json
import os
import signal
import socket
import time
from pathlib import Path

import pytest
from scapy.layers.inet import IP, UDP, in4_chksum
from scapy.utils import checksum, rdpcap

from support.commands import PE, ROOT, pe, run, wait_until
from support.timing import noise_warnings, timed


def test_up_and_down_can_be_repeated_and_leave_the_machine_as_it_was(testbed):
    def machine():
        commands = ["ip", "-br", "link"], ["ip", "route"], ["iptables", "-S"], ["ip", "netns"]
        return [run(*command).stdout for command in commands]

    before, script = machine(), ROOT / "scripts/dumbbell.sh"
    assert "No testbed" in run(script, "status", status=1).stdout
    pe("up")
    router = testbed.router_pid()
    assert "already up" in run(PE, "up").stdout
    assert "other settings" in pe("up", "--set", "link.rate=1mbit", status=1).stderr
    assert len(testbed.namespaces()) == 5
    for address in ("198.19.1.2", "fd00:19:2::2"):
        run(script, "exec", "left2", "ping", "-c", "1", "-W", "5", address)
    assert testbed.router()["intake"]["no_option"] == 2
    assert "is down" in run(script, "down").stdout
    assert "No testbed" in run(script, "down").stdout
    assert machine() == before
    wait_until(lambda: not Path(f"/proc/{router}/fd/0").exists())


@pytest.mark.parametrize("back_end", ["iptables-nft", "iptables-legacy"])
def test_each_iptables_back_end_queues_both_families(testbed, monkeypatch, back_end):
    monkeypatch.setenv("PE_FIREWALL", back_end)
    testbed.up()
    assert "NFQUEUE" in testbed.run("router", back_end, "-S").stdout
    for address in ("198.19.1.2", "fd00:19:1::2"):
        testbed.run("left1", "ping", "-c", "1", "-W", "5", address)
    assert testbed.router()["packets"]["arrived"] == 2


@pytest.mark.parametrize("intake", ["netlink", "netfilterqueue"])
def test_a_stock_iperf3_gets_the_links_rate_and_no_more(testbed, intake):
    testbed.up(link__rate="10mbit", router__intake=intake)
    testbed.serve("right1", 5201, "iperf3", "-s", "-1")
    words = "iperf3", "-c", "198.19.1.2", "-C", "cubic", "-t", "2", "-J"
    report = json.loads(testbed.run("left1", *words).stdout)
    goodput = report["end"]["sum_received"]["bits_per_second"]
    with timed(pe("status").stdout):
        assert 0.9 < goodput / (10e6 * 1448 / 1500) < 1.02


def test_an_idle_router_never_wakes(testbed):
    testbed.up()
    status = Path(f"/proc/{testbed.router_pid()}/status")

    def wakes():
        return [line for line in status.read_text().splitlines() if "ctxt_switches" in line]

    wait_until(lambda: "sleeping" in status.read_text())
    before = wakes()
    testbed.run("left1", "ping", "-c", "3", "-i", "0.2", "198.18.2.2")  # not across the link
    assert wakes() == before


@pytest.mark.parametrize(("interface", "family"), [("eth0", "-4"), ("any", "-6")])
def test_tcpdump_sees_the_option_and_dump_shows_what_trading_did(testbed, interface, family):
    testbed.up()
    words = (
        "tcpdump",
        "-i",
        interface,
        "-Z",
        "root",
        "-c",
        "60000",
        "-U",
        "-w",
        "-",
        "udp",
        "or",
        "ip6",
    )
    with Path("right.pcap").open("wb") as file:
        tcpdump = testbed.start("right1", *words, stdout=file)
    assert any("listening" in line for line in iter(tcpdump.stderr.readline, ""))
    testbed.serve("right1", 5201, "pe", "recv")
    send = "pe", "send", "-c", "right1", family, "-J"
    bulk = testbed.start("left1", *send, "--window", "20", "-P", "4", "-t", "40")
    wait_until(lambda: testbed.router()["backlog"] > 70)
    values = "--max-value", "9000", "--delay-cost", "50/ms"
    urgent = testbed.run("left2", *send, "-b", "1M", "-t", "1", *values)
    bulk.send_signal(signal.SIGINT)
    urgent, bulk = json.loads(urgent.stdout)["end"], json.loads(bulk.communicate()[0])["end"]
    assert urgent["sum"]["money"] == pytest.approx(-bulk["sum"]["money"], abs=1e-6)
    assert urgent["sum"]["money"] < 0
    assert urgent["sum"]["lost_packets"] == bulk["sum"]["lost_packets"] == 0
    with timed():
        assert urgent["sum"]["delay_ms"]["mean"] < bulk["sum"]["delay_ms"]["mean"] / 3
    tcpdump.send_signal(signal.SIGINT)
    tcpdump.wait()
    records = [json.loads(line) for line in pe("dump", "right.pcap", "--json").stdout.splitlines()]
    assert min(r["budget"] for r in records) < 0 < max(r["budget"] for r in records)
    if family == "-4":
        assert "options (unknown 158)" in run("tcpdump", "-nvr", "right.pcap").stdout
        ours = [p[IP] for p in rdpcap("right.pcap") if IP in p and p[IP].ihl == 14]
        assert len(ours) == len(records) > 300
        for packet in ours[-800:]:
            assert checksum(bytes(packet)[:56]) == 0
            assert in4_chksum(17, packet, bytes(packet[UDP])) in (0, 0xFFFF)


@pytest.mark.parametrize("flags", [["--intake", "netfilterqueue", "--parser", "scapy"], []])
def test_a_router_started_by_hand_forwards_and_accounts_for_every_packet(testbed, flags):
    testbed.up("--no-router")
    testbed.run("left1", "ping", "-c", "1", "-W", "0.2", "198.19.1.2", status=1)
    router = testbed.start("router", "pe", "router", "--delay", "20ms", "-J", *flags)
    assert "Serving" in router.stderr.readline()
    assert (
        "another router already" in testbed.run("router", "pe", "router", *flags, status=1).stderr
    )
    for address in ("198.19.1.2", "fd00:19:1::2"):
        reply = testbed.run("left1", "ping", "-c", "1", "-W", "5", address).stdout
        assert "ttl=63" in reply
        assert float(reply.partition("time=")[2].split()[0]) >= 40
    router.send_signal(signal.SIGINT)
    figures = json.loads(router.communicate()[0])
    assert figures["arrived"] == figures["forwarded"] == 2


def test_send_and_recv_print_lines_as_iperf3_does(testbed):
    testbed.up()
    receiver = testbed.serve("right1", 7000, "pe", "recv", "-p", "7000", "-1", "-i", "0.2")
    words = "-c", "198.19.1.2", "-p", "7000", "-t", "0.6", "-i", "0.2", "-l", "1000", "-b", "800K"
    events = testbed.run("left1", "pe", "send", *words, "--json-stream").stdout.splitlines()
    events = [json.loads(line) for line in events]
    assert [event["event"] for event in events] == ["start", *["interval"] * 3, "end"]
    end = events[-1]["data"]
    assert end["sum_sent"]["bytes"] == end["sum_received"]["bytes"] == 1000 * end["sum"]["packets"]
    with timed():
        assert 50 <= end["sum"]["packets"] <= 60
    lines = receiver.communicate()[0]
    assert receiver.returncode == 0
    assert lines.count("Mbits/sec") >= 2
    assert f"{end['sum']['packets']} packets  receiver" in lines


def test_status_tells_of_the_time_that_a_held_up_link_has_lost(testbed):
    testbed.up(link__rate="10kbit")
    router = testbed.router_pid()
    assert not noise_warnings(pe("status").stdout)
    with testbed.call("left1", lambda: socket.socket(type=socket.SOCK_DGRAM)) as sock:
        for _ in range(100):  # each takes 80 ms
            sock.sendto(bytes(72), ("198.19.1.2", 9))
    wait_until(lambda: testbed.router()["backlog"])
    os.kill(router, signal.SIGSTOP)
    time.sleep(0.3)  # the fault itself
    os.kill(router, signal.SIGCONT)
    (line,) = noise_warnings(pe("status").stdout)
    assert float(line.split()[-2]) > 0.2
