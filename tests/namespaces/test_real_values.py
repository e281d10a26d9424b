"""Value functions, strategies and the socket library, on real packets."""

import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pe_hosts.sockets import Offer, receive, set_value
from pe_router.errors import BadInput
from support.commands import PE, ROOT, emulate, flags, pe, run, wait_until
from support.core import assert_balanced
from support.timing import timed

EXAMPLES = ROOT / "docs/examples"
OFFER = Offer(max_value=1000, delay_cost=4000)
BROKEN = """from pe_hosts.strategy import Strategy
class Mine(Strategy):
    def offer(self):
        return self.usual
    def acknowledged(self, receipt):
        receipt.price
"""


def test_the_manuals_scenarios_run_on_real_packets_and_a_broken_strategy_is_blamed():
    Path("mine.py").write_text(BROKEN)
    broken = flags({"flow.business.strategy": "mine:Mine", "link.rate": "2mbit"})
    short = {"duration": "8s", "warmup": "5s", "flow.call.ip_version": 6}
    with ThreadPoolExecutor() as pool:
        curves = pool.submit(emulate, EXAMPLES / "curves.toml", {}, "--out", "curves")
        thrifty = pool.submit(emulate, EXAMPLES / "thrifty.toml", short, "--out", "thrifty")
        failed = pool.submit(pe, "run", "paper", *broken, "--out", "broken", status=1)
    assert '"mine:Mine" of flow "business" raised AttributeError at' in failed.result().stderr
    curves, thrifty = curves.result(), thrifty.result()
    assert_balanced(curves)
    frames, game, bulk = curves["flows"]
    with timed(curves):
        assert frames["value"] / frames["delivered"] > 850
        assert game["delay_ms"]["mean"] < frames["delay_ms"]["mean"] < 45 < bulk["delay_ms"]["mean"]
        mean_square = game["delay_ms"]["mean"] ** 2 + game["delay_ms"]["sd"] ** 2
        assert game["value"] / game["delivered"] == pytest.approx(1000 - mean_square / 10, rel=0.05)
    assert_balanced(thrifty)
    assert list(thrifty["versions"]["plugins"]) == ["thrifty:Thrifty"]
    call = thrifty["flows"][0]
    with timed(thrifty):
        assert -130 < call["money"] / call["delivered"] < 0  # a true bid pays 165


def test_the_manuals_client_buys_its_way_to_the_manuals_server(testbed):
    testbed.up(link__rate="2mbit")
    server = testbed.serve("right1", 9000, sys.executable, EXAMPLES / "server.py")
    testbed.serve("right2", 5201, PE, "recv")
    seller = "--window", "20", "--max-value", "100", "--deadline", "2s", "-t", "60"
    testbed.start("left2", PE, "send", "-c", "right2", *seller)
    wait_until(lambda: testbed.router()["packets"]["arrived"] > 40)
    for address in ("198.19.1.2", "fd00:19:1::2"):
        testbed.run("left1", sys.executable, EXAMPLES / "client.py", address)
        lines = [server.stdout.readline().split() for _ in range(20)]
        paid, delay = (sum(float(line[column]) for line in lines) / 20 for column in (3, 6))
        with timed():
            assert 0 < delay < 90  # the queue is 120 ms long
            assert 0.5 * (110 - delay) < paid < 4 * (130 - delay)


def test_a_datagram_tells_the_delay_of_its_way(testbed):
    testbed.up(link__rate="1mbit", link__delay="7ms")
    server = testbed.call("right1", lambda: socket.socket(socket.AF_INET6, socket.SOCK_DGRAM))
    client = testbed.call("left1", lambda: socket.socket(socket.AF_INET6, socket.SOCK_DGRAM))
    with server, client:
        server.bind(("::", 9000))
        server.settimeout(20)
        client.sendto(b"plain", ("fd00:19:1::2", 9000))
        plain = receive(server)
        assert (plain.data, plain.paid, plain.delay, plain.value) == (b"plain", None, None, None)
        set_value(client, OFFER)
        for address, headers in (("::ffff:198.19.1.2", 64), ("fd00:19:1::2", 88)):
            client.sendto(bytes(1000 - headers), (address, 9000))
            got = receive(server)
            # 1000 bytes take 8 ms, and the wire 7.
            with timed():
                assert (got.paid, got.delay, got.value) == pytest.approx((0, 0.015, 940))
            assert got.address[1] == client.getsockname()[1]


def test_a_tcp_socket_carries_its_value_in_both_families(testbed):
    testbed.up(link__rate="10mbit")
    for family, address in ((socket.AF_INET, "198.19.1.2"), (socket.AF_INET6, "fd00:19:1::2")):
        listener = testbed.call(
            "right1", lambda f=family, a=address: socket.create_server((a, 9000), family=f)
        )
        client = testbed.call("left1", lambda f=family: socket.socket(f))
        with listener, client:
            with pytest.raises(BadInput, match="listening"):
                set_value(listener, OFFER)
            client.settimeout(20)
            client.connect((address, 9000))
            before = testbed.router()["intake"]["option"]
            set_value(client, Offer(1000, deadline=0.05, curve="deadline"))
            client.sendall(bytes(30_000))
            with listener.accept()[0] as peer:
                assert len(peer.recv(30_000, socket.MSG_WAITALL)) == 30_000
                with pytest.raises(BadInput, match="only a UDP socket"):
                    receive(peer)
            assert testbed.router()["intake"]["option"] - before >= 30_000 / 1500


def test_without_the_privilege_a_program_is_told_what_it_needs():
    program = """if True:
        import socket
        from pe_hosts.sockets import Offer, set_value
        for family in (socket.AF_INET, socket.AF_INET6):
            try:
                set_value(socket.socket(family), Offer(1000, 4000))
            except Exception as error:
                print(error)
    """
    done = run("setpriv", "--bounding-set=-net_raw", sys.executable, "-c", program)
    assert done.stdout.count("needs root or CAP_NET_RAW") == 2
