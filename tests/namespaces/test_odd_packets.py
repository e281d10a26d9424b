"""Each packet is forwarded intact, or dropped and counted. None is cut."""

import hashlib
import json
import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from scapy.layers.inet import IP, UDP, IPOption, IPOption_Router_Alert
from scapy.layers.inet6 import HBHOptUnknown, IPv6, IPv6ExtHdrDestOpt, IPv6ExtHdrHopByHop
from scapy.utils import checksum

import pe_lab
from pe_router.economy.terms import MAX_DELAY, MAX_MONEY
from pe_router.wire.layers import HopByHopEconomy, IPOptionEconomy
from support.commands import pe, wait_until
from support.core import assert_balanced
from support.timing import timed

intakes = pytest.mark.parametrize("intake", ["netlink", "netfilterqueue"])
EXTREME = {"max_value": MAX_MONEY, "delay_cost": 3e38, "budget": MAX_MONEY, "delay": MAX_DELAY}


def four(*options):
    return IP(src="198.18.1.2", dst="198.19.1.2", id=1, options=list(options))


def six(*options):
    return IPv6(src="fd00:18:1::2", dst="fd00:19:1::2") / IPv6ExtHdrHopByHop(options=list(options))


ODD = [
    (four(IPOption_Router_Alert(), IPOptionEconomy()), "option"),
    (
        six(HBHOptUnknown(otype=0x1E, optdata=b"ab"), HopByHopEconomy()) / IPv6ExtHdrDestOpt(),
        "option",
    ),
    (four(IPOptionEconomy(**EXTREME)), "option"),
    (six(HopByHopEconomy(**EXTREME)), "option"),
    (four(IPOptionEconomy(version=3)), "malformed"),
    (six(HopByHopEconomy(version=9)), "malformed"),
    (four(IPOption(b"\x9e\x08\x11abcde")), "malformed"),
    (four(IPOption(b"\x9e\x24\x17" + b"\xff" * 33)), "malformed"),
    (six(HBHOptUnknown(otype=0x3E, optdata=b"\x11abc")), "malformed"),
    (six(HopByHopEconomy(), HopByHopEconomy()), "malformed"),
    (four(IPOption_Router_Alert()), "no_option"),
]


@pytest.mark.parametrize(
    "settings", [{}, {"router__intake": "netfilterqueue", "router__parser": "scapy"}]
)
def test_odd_options_cross_with_nothing_changed_but_the_ttl_and_the_delay(testbed, settings):
    testbed.up(**settings)

    def open_on(host, protocol):
        return testbed.call(
            host, lambda: socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, protocol)
        )

    with open_on("left1", 0) as out, open_on("right1", socket.htons(3)) as tap:
        tap.settimeout(10)
        for number, (header, status) in enumerate(ODD):
            before, marker = testbed.router()["intake"], b"odd packet %02d" % number
            packet = header / UDP(sport=7, dport=9) / marker
            kind = 0x0800 if packet.version == 4 else 0x86DD
            out.sendto(bytes(packet), ("eth0", kind, 0, 0, bytes.fromhex("027065000001")))
            data, address = tap.recvfrom(2000)
            while not data.endswith(marker) or address[2] != socket.PACKET_HOST:
                data, address = tap.recvfrom(2000)
            setattr(packet, "ttl" if packet.version == 4 else "hlim", 63)
            if status == "option":
                option = packet.options[-1]
                came = type(packet)(data).getlayer(type(option))
                assert came.delay > option.delay or came.delay == MAX_DELAY
                option.delay = came.delay
            assert data == bytes(packet)
            assert testbed.router()["intake"][status] == before[status] + 1


@intakes
def test_fragments_and_icmp_cross_and_an_expired_packet_is_answered(testbed, intake):
    testbed.up(router__intake=intake)
    for address in ("198.19.1.2", "fd00:19:1::2"):
        assert (
            "4008 bytes from"
            in testbed.run("left1", "ping", "-c1", "-W5", "-s4000", address).stdout
        )
        assert "exceeded" in testbed.run("left1", "ping", "-c1", "-t1", address, status=1).stdout
        testbed.run("left1", "ping", "-c1", "-W5", "-t2", address)
    counts = testbed.router()["intake"]
    assert (counts["fragment"], counts["no_option"]) == (6, 2)


@intakes
def test_jumbo_packets_cross_whole_or_are_counted_as_cut(intake):
    flows = [
        {"name": "jumbo", "rate": "5mbit"},
        {"name": "six", "rate": "5mbit", "ip_version": 6},
        {"name": "small", "rate": "1mbit", "size": 3900},
    ]
    flows = [flow | {"stop": "0.3s"} for flow in flows]  # so that none is sent after the end
    scenario = {"duration": "0.8s", "link": {"packet_size": 9000}, "router": {"intake": intake}}
    result = pe_lab.emulate(pe_lab.from_dict(scenario | {"flow": flows}))
    assert_balanced(result)
    jumbo, six, small = result["flows"]
    cut = jumbo["sent"] + six["sent"] if intake == "netfilterqueue" else 0
    assert result["packets"]["dropped"]["truncated"] == jumbo["dropped"] + six["dropped"] == cut
    assert any("cut short" in warning for warning in result["warnings"]) == bool(cut)
    assert small["delivered"] == small["sent"] > 0


@intakes
@pytest.mark.parametrize("offloads", ["on", "off"])
def test_tcp_arrives_intact_and_in_packets_of_the_mtu(testbed, intake, offloads):
    testbed.up(link__rate="200mbit", router__intake=intake)
    for host, port in (
        ("left1", "eth0"),
        ("router", "left1"),
        ("router", "right1"),
        ("right1", "eth0"),
    ):
        features = [word for name in ("tx", "tso", "gso", "gro") for word in (name, offloads)]
        testbed.run(host, "ethtool", "-K", port, *features)
    data = os.urandom(3_000_000)
    with (
        testbed.call("right1", lambda: socket.create_server(("198.19.1.2", 9000))) as server,
        testbed.call("left1", lambda: socket.create_connection(("198.19.1.2", 9000), 20)) as client,
        server.accept()[0] as accepted,
        ThreadPoolExecutor(1) as pool,
    ):
        pool.submit(client.sendall, data)
        with accepted.makefile("rb") as stream:
            assert hashlib.sha256(stream.read(len(data))).digest() == hashlib.sha256(data).digest()
    state = testbed.router()
    assert state["intake"]["no_option"] >= len(data) / 1448
    assert state["intake"]["truncated"] == 0


@intakes
@pytest.mark.parametrize("version", [4, 6])
def test_a_fast_flows_aggregates_queue_as_single_packets(intake, version):
    flow = {"name": "fast", "rate": "300mbit", "ip_version": version}
    scenario = {"duration": "0.5s", "link": {"rate": "100mbit"}, "router": {"intake": intake}}
    result = pe_lab.emulate(pe_lab.from_dict(scenario | {"flow": [flow]}))
    assert_balanced(result)
    assert result["packets"]["dropped"]["network"] == 0
    with timed(result):
        assert 50e6 < result["flows"][0]["throughput_bps"] < 101e6


def test_packets_full_of_extreme_values_mint_no_money(testbed):
    testbed.up(link__rate="2mbit", router__trading_periods=20)
    testbed.serve("right1", 5201, "pe", "recv")
    send = "pe", "send", "-c", "right1", "--window", "10", "-l", "200", "-J", "-t", "120"
    extremes = [
        ("--max-value", "2147483.647", "--budget", "2147483.647", "--delay-cost", "0/s"),
        ("--max-value", "2147483.647", "--budget", "-2147483.647", "--delay-cost", "1e29/ns"),
        ("--max-value", "0", "--delay-cost", "0/s"),
    ]
    senders = [testbed.start("left1", *send, *more) for more in extremes]
    wait_until(lambda: sum(flow["packets"] > 100 for flow in testbed.router()["flows"]) == 3)
    # An interrupted sender asks for its totals at once, and packets that sell their places may
    # fall behind that question with their money. So trading ends first, and they all arrive.
    pe("set", "--discipline", "fifo")
    served = testbed.router()["packets"]["arrived"] + 100
    wait_until(lambda: testbed.router()["packets"]["arrived"] > served)
    for sender in senders:
        sender.send_signal(signal.SIGINT)
    money = [json.loads(sender.communicate()[0])["end"]["sum"]["money"] for sender in senders]
    assert sum(money) == pytest.approx(0, abs=0.001)
    assert testbed.router()["trades"] > 0
    assert any(money)


@pytest.mark.parametrize("own_router", [False, True])
def test_a_packet_too_big_for_the_way_out_is_fragmented_as_linux_does_it(testbed, own_router):
    """The way back has no router of ours, so there the kernel shows what is right."""
    testbed.up(*["--no-router"] * own_router)
    if own_router:
        assert "Serving" in testbed.start("router", "pe", "router").stderr.readline()
    ports = "link set left1 mtu {}\nlink set right1 mtu {}\n"
    options = [IPOption(b"\x1e\x04ab"), IPOption_Router_Alert()]  # only the second is copied

    def fragments(source, sink, addresses, mtus):
        testbed.run("router", "ip", "-batch", "-", input=ports.format(*mtus))
        opener = partial(socket.socket, socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(0x0800))
        with testbed.call(source, opener) as out, testbed.call(sink, opener) as tap:
            tap.settimeout(10)
            for place in ({"flags": "DF"}, {}, {"flags": "MF", "frag": 500}):
                header = IP(**addresses, id=77, proto=253, options=options, **place)
                data = bytes(header / (bytes(range(200)) * 7))
                out.sendto(data, ("eth0", 0x0800, 0, 0, bytes.fromhex("027065000001")))
            found = []
            while len(found) < 6:
                if (packet := tap.recv(2000))[9] == 253:
                    assert checksum(packet[:28]) == 0
                    found.append(packet[:10] + packet[20:])
            return found

    left, right = "198.18.1.2", "198.19.1.2"
    ours = fragments("left1", "right1", {"src": left, "dst": right}, (1500, 601))
    assert ours == fragments("right1", "left1", {"src": right, "dst": left}, (601, 1500))


def test_a_link_local_address_is_reached_through_its_scope(testbed):
    testbed.up()
    for host, port, address in (("router", "left1", "fe80::1"), ("left1", "eth0", "fe80::2")):
        testbed.run(host, "ip", "address", "add", f"{address}/64", "dev", port, "nodad")
    # The kernel would answer from this one, which is closer to the sender's.
    testbed.run("router", "ip", "address", "add", "fe80::3/64", "dev", "left1", "nodad")
    testbed.serve("router", 5201, "pe", "recv", "-6")
    send = "pe", "send", "--window", "1", "-t", "0.2", "-J", "-c"
    end = json.loads(testbed.run("left1", *send, "fe80::1%eth0").stdout)["end"]
    assert end["sum_received"]["packets"] == end["sum_sent"]["packets"] > 1
    assert "fe80::1%eth0" in testbed.run("left1", *send, "fe80::1", status=1).stderr
