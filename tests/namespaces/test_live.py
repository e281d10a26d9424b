"""The control socket, `pe top` and `pe set`."""

import json
import os
import pty
import random
import re
import signal
import socket
import stat

from support.commands import PE, pe, start, wait_until
from support.timing import timed


def busy(testbed, seconds):
    testbed.up()
    testbed.serve("right1", 5201, "pe", "recv")
    words = "pe", "send", "-c", "right1", "--window", "20", "-P", "3", "-J", "-t", seconds
    sender = testbed.start("left1", *words)
    wait_until(lambda: testbed.router()["backlog"] > 50)
    return sender


def connect(testbed):
    sock = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    sock.connect(str(testbed.folder / "router.sock"))
    return sock


def test_changes_and_stuck_viewers_lose_no_packet(testbed):
    sender = busy(testbed, 60)
    stuck = [connect(testbed) for _ in range(40)]
    for sock in stuck[30:]:
        sock.send(b"{}")  # and never read
    for name in ("wf2q", "drr", "fifo", "trade"):
        assert pe("set", "--discipline", name).stdout.startswith(name)
    assert pe("set", "--rate", "24mbit", "-b", "3").stdout == "trade at 24 Mbit/s, b = 3\n"
    assert "can change to" in pe("set", "--discipline", "os:system", status=2).stderr
    sender.send_signal(signal.SIGINT)
    end = json.loads(sender.communicate()[0])["end"]["sum"]
    assert (end["lost_packets"], end["out_of_order"]) == (0, 0)
    assert testbed.router()["packets"]["dropped"] == 0
    for sock in stuck:
        sock.close()


def test_top_shows_the_queue_and_takes_keys(testbed):
    busy(testbed, 30)
    view = pe("top", "--once").stdout
    assert view.count("> 198.19.1.2:5201") >= 3
    with timed():
        assert 30 < int(re.search(r"queue (\d+)/100", view)[1]) <= 60  # the rest are at the hosts
    ours, theirs = pty.openpty()
    top = start(PE, "top", stdin=theirs, stdout=theirs, env=os.environ | {"TERM": "xterm"})
    shown = b""
    while b"trades/s" not in shown:
        shown += os.read(ours, 65536)
    os.write(ours, b"+dq")
    assert (top.communicate()[1], top.returncode) == ("", 0)
    assert (round(testbed.router()["rate_bps"]), testbed.router()["discipline"]) == (24e6, "market")
    os.close(ours)
    os.close(theirs)


def test_only_the_owner_may_use_the_socket(testbed):
    pe("up", env=os.environ | {"SUDO_UID": "1234", "SUDO_GID": "1234"})
    path = testbed.folder / "router.sock"
    assert (path.stat().st_uid, stat.S_IMODE(path.stat().st_mode)) == (1234, 0o600)

    def answers(user):
        if (child := os.fork()) == 0:
            try:
                os.setuid(user)
                sock = connect(testbed)
                sock.send(b"{}")
                os._exit(int(b"backlog" in sock.recv(65536)))
            finally:
                os._exit(0)
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

    assert (answers(1234), answers(1235)) == (1, 0)


def test_fuzzed_requests_are_refused_and_the_router_goes_on(testbed):
    testbed.up()
    draw = random.Random(1)
    values = [None, True, -1, 0, 1e400, float("nan"), 10**400, "x", "", [], {}, [[]], 0.5]
    requests = [b"[" * 4000, b"\xff\xfe", b"null", b"{" * 9000, b'{"set": 1}', b'{"get": {}}']
    requests += [draw.randbytes(draw.randrange(1, 80)) for _ in range(200)]
    requests += [
        json.dumps({"set": {key: value}}).encode()
        for key in ("rate", "discipline", "capacity", "trading_periods")
        for value in values
        if (key, value) != ("trading_periods", 0)
    ]
    for request in requests:
        with connect(testbed) as sock:
            sock.send(request)
            assert "error" in json.loads(sock.recv(65536)), request
    testbed.run("left1", "ping", "-c", "1", "-W", "5", "198.19.1.2")
