"""Aggregates through real routers, against what the kernel, TCP and iperf3 make of them."""

import hashlib
import json
import random
import socket
import struct
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from scapy.layers.inet import IP, TCP
from scapy.utils import RawPcapReader

import pe_lab
from pe_lab.tools.bench import on_and_off
from pe_router.dataplane.control import ask
from support.commands import PE, run
from support.timing import timed

ADDRESSES = {4: "198.19.1.2", 6: "fd00:19:1::2"}
FAMILIES = {4: socket.AF_INET, 6: socket.AF_INET6}
UDP_SEGMENT = 103
ROOMY = {"link__rate": "10gbit", "router__capacity": 20000, "router__discipline": "fifo"}


def counters(testbed, host):
    def read():
        lines = Path("/proc/thread-self/net/netstat").read_text().splitlines()
        found = dict(zip(lines[0].split()[1:], map(int, lines[1].split()[1:]), strict=True))
        device = Path("/proc/thread-self/net/dev").read_text().partition("eth0:")[2].split()
        return found | {"received": int(device[1])}

    return testbed.call(host, read)


def transfer(testbed, address, size, mss=0):
    data, family = random.Random(1).randbytes(size), FAMILIES[6 if ":" in address else 4]
    with (
        testbed.call("right1", lambda: socket.create_server((address, 0), family=family)) as server,
        testbed.call("left1", lambda: socket.socket(family)) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, mss)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"cubic")
        client.settimeout(30)
        client.connect(server.getsockname())
        pool.submit(client.sendall, data)
        with server.accept()[0] as accepted, accepted.makefile("rb") as stream:
            accepted.settimeout(30)
            assert hashlib.sha256(stream.read(size)).digest() == hashlib.sha256(data).digest()
            info = client.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 160)
    return struct.unpack_from("I", info, 156)[0]  # the segments that it sent with data


@pytest.mark.parametrize("aggregates", [True, False])
def test_every_router_of_a_chain_queues_true_segments_and_the_bytes_arrive_in_order(
    testbed, aggregates
):
    Path("chain.toml").write_text("[[hop]]\n")
    testbed.up("chain.toml", router__aggregates=str(aggregates).lower(), **ROOMY)
    cases = (4, 0), (6, 0), (4, 300), (6, 537)
    sent = sum(transfer(testbed, ADDRESSES[version], 1_500_000, mss) for version, mss in cases)
    for router in ("router", "router2"):
        arrived = ask(testbed.folder / f"{router}.sock", {})["packets"]["arrived"]
        with timed():
            assert sent <= arrived <= sent + 40  # with the handshakes and the closes
    receiver = counters(testbed, "right1")
    assert receiver["TCPOFOQueue"] == 0
    joined = sent / receiver["received"]
    with timed():
        assert joined > 3 if aggregates else joined <= 1


def test_udp_aggregates_keep_their_datagrams_whatever_their_size(testbed):
    testbed.up(**ROOMY)
    rng = random.Random(2)
    for version, family in FAMILIES.items():

        def opener(family=family):
            return socket.socket(family, socket.SOCK_DGRAM)

        with testbed.call("left1", opener) as out, testbed.call("right1", opener) as sink:
            sink.settimeout(20)
            sink.bind((ADDRESSES[version], 9000))
            # The last two begin alike, so the router cannot tell which has which size.
            trains = [(rng.randbytes(rng.randint(1, 20 * n)), n) for n in (1, 77, 500, 1400)]
            for data, size in [*trains, (bytes(6000), 1000), (bytes(6000), 1200)]:
                control = [(socket.IPPROTO_UDP, UDP_SEGMENT, struct.pack("H", size))]
                out.sendmsg([data], control, 0, sink.getsockname())
                expected = [data[at : at + size] for at in range(0, len(data), size)]
                assert [sink.recv(9000) for _ in expected] == expected


def test_the_kernel_cuts_what_the_router_cannot(testbed):
    """A destination options header makes an aggregate of a kind that the router does not cut."""
    testbed.up(**ROOMY)

    def opener():
        return socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)

    with testbed.call("left1", opener) as out, testbed.call("right1", opener) as sink:
        sink.settimeout(20)
        sink.bind((ADDRESSES[6], 9000))
        out.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_DSTOPTS, bytes([0, 0, 1, 4, 0, 0, 0, 0]))
        out.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 100)
        datagrams = [bytes([number]) * 100 for number in range(60)]
        for start in range(0, 60, 20):
            out.sendto(b"".join(datagrams[start : start + 20]), sink.getsockname())
        assert sorted(sink.recv(9000) for _ in datagrams) == datagrams
    state = testbed.router()
    assert state["packets"]["arrived"] == 60
    assert state["intake"]["truncated"] == state["intake"]["kernel_held"] == 0


def test_a_capture_shows_segments_with_finished_checksums_at_both_ends():
    flow = {"name": "copy", "kind": "command", "server": "iperf3 -s"}
    flow["command"] = "iperf3 -c {to} -C cubic -n 300K -M 1000"
    scenario = {"duration": "1.5s", "link": {"rate": "5gbit"}, "router": {"capacity": 5000}}
    pe_lab.emulate(pe_lab.from_dict(scenario | {"flow": [flow]}), out="out", capture=True)
    for host in ("left1", "right1"):
        with RawPcapReader(f"out/{host}.pcap") as reader:
            packets = [data[14:] for data, _ in reader if data[12:14] == b"\x08\x00"]
        assert max(map(len, packets)) == 1040
        for data in packets[::10]:
            packet = IP(data)
            del packet.chksum, packet[TCP].chksum
            assert bytes(packet) == data


@pytest.mark.loads_a_core
@pytest.mark.parametrize("name", on_and_off.CASES)
def test_tcp_fares_the_same_with_aggregates_on_and_off(name):
    case, packets_a_second = on_and_off.CASES[name], 20_000

    def trial(aggregates):
        # CoDel's short queue leaves the link idle for long after a bad end to slow start.
        omitted = "2" if case.ecn else "0"
        return on_and_off.trial(case, aggregates, packets_a_second, "-O", omitted, "-t", "2")

    with ThreadPoolExecutor(2) as pool:
        on, off = pool.map(trial, [True, False])
    with timed(*on.warnings, *off.warnings):
        assert on.leaving_together > 1.3 > 1.1 > off.leaving_together
        assert on.report.goodput == pytest.approx(off.report.goodput, rel=0.15)
        assert on.report.round_trip == pytest.approx(off.report.round_trip, rel=0.3)
        for each in (on, off):
            assert 0.7 < each.report.goodput / (8 * case.mtu * packets_a_second) < 1
            # How slow start ends decides how many are lost, but only those are sent again.
            lost = 0 if case.ecn else each.dropped
            assert each.report.retransmissions == pytest.approx(lost, abs=50)


def test_a_run_without_root_carries_a_commands_packets_in_aggregates():
    Path("s.toml").write_text("""
        duration = "2s"
        link = {rate = "10gbit"}
        router = {capacity = 5000}
        [[flow]]
        name = "copy"
        kind = "command"
        server = "sh -c 'iperf3 -s -1 && cat /proc/net/dev && sleep 9'"
        command = "iperf3 -c {to} -C cubic -n 8M"
    """)
    powerless = "setpriv", "--bounding-set=-all,+setfcap", "--inh-caps=-all"
    result = json.loads(run(*powerless, PE, "run", "s.toml", "--out", "out", "--json").stdout)
    received = Path("out/1-copy-server.out").read_text().partition("eth0:")[2].split()[1]
    with timed():
        assert result["link"]["intake"]["no_option"] > 3 * int(received) > 100
