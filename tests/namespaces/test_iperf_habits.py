"""`pe send` and `pe recv` with iperf3's flags, held against a capture and the iperf3 package."""

import json
import signal
import subprocess
from itertools import pairwise

import iperf3
import pytest
from scapy.layers.inet import IP, UDP
from scapy.utils import rdpcap

from pe_lab.engines.testbed.netns import Namespace
from support.commands import PE, run, start, wait_until
from support.timing import timed


class Host:
    """A namespace with only its loopback, on which `pe recv` serves one client."""

    def __init__(self, namespace):
        self._namespace, self._started = namespace, []
        self.run("ip", "link", "set", "lo", "up")
        with open("recv.json", "w") as file:
            self.receiver = self.start(PE, "recv", "-1", "-J", "-i", "0.2", stdout=file)
        wait_until(lambda: self.run("ss", "-Hltn").stdout)

    def run(self, *words):
        return self._namespace.call(lambda: run(*words))

    def start(self, *words, **options):
        self._started.append(self._namespace.call(lambda: start(*words, **options)))
        return self._started[-1]

    def session(self, flags):
        """What the client and the server print, as the iperf3 package reads it."""
        client = self.run(PE, "send", "-J", "-i", "0.2", *flags.split()).stdout
        assert self.receiver.wait(30) == 0
        with open("recv.json") as server:
            return iperf3.TestResult(client), iperf3.TestResult(server.read())

    def close(self):
        for process in self._started:
            process.kill()
            process.communicate()


@pytest.fixture
def host():
    with Namespace.create() as namespace:
        made = Host(namespace)
        yield made
        made.close()


def in_intervals(result, omitted=False):
    sums = (interval["sum"] for interval in result.json["intervals"])
    return sum(block["packets"] for block in sums if block["omitted"] == omitted)


def test_both_ends_report_the_bursts_marks_and_jitter_that_a_capture_shows(host):
    words = "-i", "lo", "-Z", "root", "-c", "60", "--nano", "-w", "lo.pcap"
    tcpdump = host.start("tcpdump", *words, "udp dst port 5201 and greater 1000")
    assert any("listening" in line for line in iter(tcpdump.stderr.readline, ""))
    client, server = host.session("-c 127.0.0.1 -u -b 1M/10 -l 1.2K -n 73680 -S 0xb8")
    tcpdump.wait(30)
    packets = [packet[IP] for packet in rdpcap("lo.pcap")]
    assert {(p.tos, p[UDP].sport, p[UDP].len) for p in packets} == {(0xB8, client.local_port, 1236)}
    sent = [int.from_bytes(bytes(p[UDP].payload)[18:26]) for p in packets]
    gaps = [later - earlier for earlier, later in pairwise(sent)]
    with timed():
        assert [n + 1 for n, gap in enumerate(gaps) if gap] == [10, 20, 30, 40, 50]
    transits = [int(p.time * 10**9) - at for p, at in zip(rdpcap("lo.pcap"), sent, strict=True)]
    jitter = 0
    for earlier, later in pairwise(transits):
        jitter += (abs(later - earlier) - jitter) / 16
    assert (client.type, server.type) == ("client", "server")
    for end in (client, server):
        assert (end.packets, end.bytes, end.blksize, end.lost_packets) == (60, 73680, 1228, 0)
        with timed():
            assert end.jitter_ms == pytest.approx(jitter / 1e6, rel=0.05, abs=0.002)
        assert (end.local_host, end.remote_host) == ("127.0.0.1", "127.0.0.1")
        assert in_intervals(end) == 60
        assert end.local_cpu_total > 0 < end.remote_cpu_total


def test_losses_are_counted_for_each_stream_and_the_omitted_time_is_left_out(host):
    # Every packet of the second stream: its number is 8 bytes into the payload.
    second = "0>>22&0x3C@8>>8=0x504501 && 0>>22&0x3C@16>>16=1"
    host.run("iptables", "-A", "INPUT", "-p", "udp", "-m", "u32", "--u32", second, "-j", "DROP")
    client, server = host.session("-c 127.0.0.1 -b 800K -l 1000 -P 2 -O 0.3 -t 0.5")
    kept, lost = (stream["udp"] for stream in client.json["end"]["streams"])
    assert (kept["lost_percent"], lost["lost_percent"], lost["jitter_ms"]) == (0, 100, None)
    assert client.lost_packets == server.lost_packets == lost["packets"]
    assert server.packets == in_intervals(server) == kept["packets"]
    assert (client.seconds, client.omit, server.omit) == (0.5, 0.3, 0.3)
    with timed():
        assert server.packets == pytest.approx(50, abs=15)
        assert in_intervals(server, omitted=True) == pytest.approx(30, abs=15)


def test_in_reverse_the_server_sends_and_with_no_rate_as_fast_as_it_can(host):
    client, server = host.session("-c ::1 -R -b 0 -l 1K -n 1M")
    assert (client.type, server.type, client.reverse, server.reverse) == (
        ("client", "server", True, True)
    )
    assert (client.json["end"]["sum"]["sender"], server.json["end"]["sum"]["sender"]) == (0, 1)
    assert server.packets == client.packets + client.lost_packets == 1024
    with timed():
        assert server.Mbps > 10


@pytest.mark.parametrize("flags", [[], ["-R"]])
def test_with_no_end_it_sends_until_ctrl_c_and_then_reports(host, flags):
    words = "send", "-c", "127.0.0.1", "-u", "-t", "0", "-i", "0.1", "--json-stream", *flags
    client = host.start(PE, *words, stderr=subprocess.DEVNULL)
    assert any('"interval"' in line for line in iter(client.stdout.readline, ""))
    client.send_signal(signal.SIGINT)
    end = json.loads(client.stdout.readlines()[-1])["data"]
    assert client.wait() == host.receiver.wait(30) == 0
    assert end["sum_sent"]["packets"] == end["sum_received"]["packets"] > 0


def test_bursts_do_not_raise_the_receivers_rate_and_a_budget_is_not_earnings(host):
    client, server = host.session("-c 127.0.0.1 -b 4M/100 -t 1 --budget 100")
    for end in (client.json["end"], server.json["end"]):
        sent, got = end["sum_sent"], end["sum_received"]
        assert got["money"] == 0
        with timed():
            assert got["bits_per_second"] == pytest.approx(sent["bits_per_second"], rel=0.01)


def test_a_reversed_client_hears_that_its_sender_fell_behind(host):
    client, _ = host.session("-c 127.0.0.1 -R -b 9G -l 100 -t 0.2")
    assert "the sender could not keep up" in str(client.json["end"]["warnings"])
