"""Ctrl-C, kill -9, pauses and outages."""

import json
import os
import re
import signal
import socket
import struct
import subprocess
import time
from pathlib import Path

import pytest

import pe_lab
from pe_lab.engines import standing
from pe_lab.engines.testbed import processes
from pe_lab.engines.testbed.netns import Namespace
from pe_lab.scenario.plan import make_plan
from support.commands import PE, all_gone, descendants, pe, run, start, start_pe, wait_until
from support.core import assert_balanced
from support.timing import noise_warnings, timed

ROUTER, SENDER, RECEIVER = range(3)  # the order in which a run starts its daemons


def launch(*words, daemons=3):
    runner = start_pe("run", *words, "--out", "out", process_group=0)
    wait_until(lambda: len(descendants(runner.pid)) >= daemons)
    return runner


def agents(runner):
    listing = Path(f"/proc/{runner.pid}/task/{runner.pid}/children").read_text()
    return sorted(map(int, listing.split()))[:3]


def under_way(runner):
    """Its daemons' ids, once packets are crossing."""

    def crossing():
        queue = Path(f"/proc/{agents(runner)[ROUTER]}/net/netfilter/nfnetlink_queue")
        return queue.exists() and int(["0", *queue.read_text().split()[7:8]][-1]) > 300

    wait_until(lambda: len(agents(runner)) >= 3 and crossing())
    return agents(runner)


@pytest.mark.parametrize("moment", ["loading", "building", "starting", "running"])
@pytest.mark.usefixtures("testbed")  # for its lane, where no other test names a namespace meanwhile
def test_ctrl_c_at_any_point_leaves_nothing(moment):
    before = run("ip", "netns").stdout
    runner = start(PE, "run", "programs", "--capture", "--out", "out", process_group=0)
    reached = {
        "loading": lambda: "pydantic" in Path(f"/proc/{runner.pid}/maps").read_text(),
        "building": lambda: len(os.listdir(f"/proc/{runner.pid}/task")) > 1 or agents(runner),
        "starting": lambda: len(agents(runner)) > 1,
        "running": lambda: any(path.stat().st_size for path in Path("out").rglob("*.pcap")),
    }
    wait_until(reached[moment])
    started = descendants(runner.pid)
    for _ in range(2):
        os.killpg(runner.pid, signal.SIGINT)
    assert runner.communicate()[1].endswith("pe: interrupted\n")
    assert runner.returncode == 1
    assert wait_until(lambda: all_gone(started), 5)
    assert run("ip", "netns").stdout == before
    if moment == "running":
        result = pe_lab.read_result("out")
        assert not result["complete"]
        assert result["money_imbalance"] == 0


@pytest.mark.parametrize("victim", [ROUTER, SENDER, RECEIVER])
@pytest.mark.parametrize("moment", ["starting", "running"])
def test_a_killed_daemon_ends_the_run_and_what_was_measured_is_kept(victim, moment):
    runner = launch("paper", "--set", "duration=100s", "--set", "warmup=0s")
    wait_until(lambda: len(agents(runner)) == 3)
    pids = under_way(runner) if moment == "running" else agents(runner)
    started = descendants(runner.pid)
    os.kill(pids[victim], signal.SIGKILL)
    name = ("router", "sender on left1", "receiver on right1")[victim]
    assert runner.communicate(timeout=20)[1] == f"pe: the {name} was ended by SIGKILL\n"
    assert all_gone(started)
    if moment == "running":
        result = pe_lab.read_result("out")
        assert not result["complete"]
        assert "incomplete" in result["warnings"][0]
        assert result["flows"][0]["delivered"] > 20
        # What is in flight is found by difference here, so hold it to the flows' windows.
        packets, timeouts = result["packets"], sum(flow["timeouts"] for flow in result["flows"])
        assert 0 <= packets["in_flight"] <= 100 + timeouts
        assert packets["delivered"] > 200 - timeouts  # over 300 had reached the router
        assert result["money_imbalance"] is None


@pytest.mark.parametrize("moment", ["starting", "running"])
def test_a_killed_runner_takes_its_daemons_and_programs_with_it(moment):
    runner = launch("programs", "--set", "duration=100s", "--capture")
    if moment == "running":
        wait_until(Path("out/result.json").exists)
    started = descendants(runner.pid)
    runner.kill()
    runner.wait()
    assert wait_until(lambda: all_gone(started), 10)
    assert runner.communicate()[1] == ""
    if moment == "running":
        result = pe_lab.read_result("out")
        assert not result["complete"]
        with timed(result):
            assert result["flows"][1]["delivered"] > 1000


def test_after_a_pause_there_is_no_burst_and_every_packet_is_counted():
    Path("s.toml").write_text(
        'duration = "4s"\n[link]\ndelay = "50ms"\n[[flow]]\nname = "a"\nrate = "20mbit"\n'
    )
    runner = launch("s.toml", "--capture", "--no-report")
    router = under_way(runner)[ROUTER]
    os.kill(router, signal.SIGSTOP)
    time.sleep(2)  # the fault itself
    os.kill(router, signal.SIGCONT)
    (warning,) = noise_warnings(runner.communicate()[1])
    assert re.search(r"a router was held up .* up to 2,\d\d\d ms .* the throughput of", warning)
    result = pe_lab.read_result("out")
    assert_balanced(result)
    assert result["link"]["stalled_s"] > 1.9
    times = [
        json.loads(line)["time"]
        for line in pe("dump", "out/right1.pcap", "--json").stdout.splitlines()
    ]
    with timed():
        assert times[-1] - times[0] > 3.9
        # 100 packets take 100 ms. The router may catch up 10 ms, and the capture's clock wanders.
        assert min(b - a for a, b in zip(times, times[100:], strict=False)) > 0.08


@pytest.mark.parametrize("port", ["left1", "right1"])
def test_traffic_resumes_after_an_interface_goes_down_and_up(port):
    runner = launch(
        "paper", "--no-report", "--set=duration=3s", "--set=warmup=0s", "--set=flow.*.timeout=500ms"
    )
    with Namespace(os.open(f"/proc/{under_way(runner)[ROUTER]}/ns/net", os.O_RDONLY)) as router:
        router.call(lambda: run("ip", "link", "set", port, "down"))
        time.sleep(0.3)  # the fault itself
        router.call(lambda: run("ip", "link", "set", port, "up"))
    runner.communicate()
    result = pe_lab.read_result("out")
    assert_balanced(result, network_drops=True)
    assert sum(flow["timeouts"] for flow in result["flows"]) > 0
    with timed(result):
        assert pe_lab.arrays(result, "economy")["throughput_bps"][-20:].mean() > 5e6


@pytest.mark.loads_a_core
def test_an_overloaded_router_counts_every_loss_and_says_so():
    flow = {"name": "flood", "rate": "90mbit", "count": 2}
    router = {"parser": "scapy", "intake": "netfilterqueue"}
    result = pe_lab.emulate(
        pe_lab.from_dict({"duration": "1.5s", "router": router, "flow": [flow]})
    )
    assert_balanced(result)
    assert result["packets"]["dropped"]["kernel_queue"] > 1000
    (warning,) = noise_warnings(result)
    assert f"kernel dropped {result['packets']['dropped']['kernel_queue']} packets" in warning


def test_a_receiver_outlives_a_dead_sender_and_a_sender_a_dead_receiver(testbed):
    testbed.up()
    receiver = testbed.serve("right1", 5201, "pe", "recv", "--json-stream")
    send = "pe", "send", "-c", "right1", "--window", "5", "--json-stream", "-i", "0.1", "-t"
    doomed = testbed.start("left1", *send, "100")
    wait_until(lambda: testbed.router()["packets"]["arrived"] > 100)
    doomed.kill()
    other = testbed.serve("right1", 7000, "pe", "recv", "-p", "7000")
    survivor = testbed.start("left2", *send, "60", "-p", "7000")
    assert any('"interval"' in line for line in survivor.stdout)
    other.kill()
    other.wait()
    sent = (json.loads(line)["data"]["sum"]["packets"] for line in survivor.stdout)
    assert 0 in sent
    testbed.serve("right1", 7000, "pe", "recv", "-p", "7000")
    assert any(packets > 20 for packets in sent)
    survivor.kill()
    assert '"lost_packets": 0' in testbed.run("left1", *send, "0.2").stdout
    assert any("the sender went silent" in line for line in receiver.stdout)


def test_a_receiver_never_answers_with_more_than_it_was_sent(testbed):
    testbed.up()
    testbed.serve("right1", 5201, "pe", "recv")
    with testbed.call("right1", lambda: socket.socket(type=socket.SOCK_DGRAM)) as sock:
        sock.connect(("127.0.0.1", 5201))
        sock.settimeout(10)
        answered = 0
        for session, size in enumerate((0, 3, 35, 36, 37, 599, 600, 1400)):
            for kind in range(7):
                data = struct.pack("!2sBBIHH", b"PE", kind, 1, session, 0, 1).ljust(size, b"\xff")
                sock.send(data[:size])
                replies = []
                for _ in range(2):  # the answer to a second greeting comes after all others
                    sock.send(struct.pack("!2sBBI", b"PE", 3, 0, 99).ljust(600))
                    while (reply := sock.recv(2000))[:8] != b"PE\x05\x03\0\0\0\x63":
                        replies.append(reply)
                assert sum(map(len, replies)) <= size
                answered += len(replies)
        assert answered == 5 + 2 * 2


def test_a_sender_with_no_receiver_says_so(testbed):
    testbed.up()
    done = testbed.run("left1", "pe", "send", "-c", "right1", "-b", "1M", "-J", status=1)
    assert "start `pe recv`" in json.loads(done.stdout)["error"]


@pytest.mark.parametrize("moment", ["named", "router started", "router killed"])
def test_up_mends_whatever_a_kill_left(testbed, moment):
    if moment == "router killed":
        testbed.up()
        os.kill(testbed.router_pid(), signal.SIGKILL)
        wait_until(lambda: "broken" in pe("status", status=None).stdout)
    else:
        up = start_pe("up")
        wait_until(
            testbed.namespaces if moment == "named" else (testbed.folder / "router.log").exists
        )
        started = descendants(up.pid)
        up.kill()
        up.communicate()
    testbed.up()
    testbed.run("left1", "ping", "-c", "1", "-W", "5", "198.19.1.2")
    pe("down")
    assert not testbed.namespaces()
    assert moment == "router killed" or wait_until(lambda: all_gone(started))


def test_clean_up_spares_a_namespace_and_a_process_that_are_not_ours(testbed):
    testbed.up()
    record = json.loads((testbed.folder / "testbed.json").read_text())
    processes.end(record["routers"]["router"])
    name = f"pe-{testbed.name}-left1"
    run("ip", "netns", "delete", name)
    run("ip", "netns", "add", name)
    with subprocess.Popen(["sleep", "60"]) as stranger:
        try:
            # The router's id, as if another process had come to have it.
            record["routers"]["router"] = (
                f"{stranger.pid}/{record['routers']['router'].partition('/')[2]}"
            )
            (testbed.folder / "testbed.json").write_text(json.dumps(record))
            pe("down")
            assert stranger.poll() is None
            assert [path.name for path in testbed.namespaces()] == [name]
            assert "is not this testbed's" in pe("up", status=1).stderr
            assert [path.name for path in testbed.namespaces()] == [name]
        finally:
            stranger.kill()
            run("ip", "netns", "delete", name)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_repeated_ups_and_downs_leak_nothing(testbed):
    def held():
        mounts = Path("/proc/self/mounts").read_text().count("nsfs")
        return mounts, len(os.listdir("/proc/self/fd")), len(descendants(os.getpid()))

    plan, counts = make_plan(pe_lab.from_dict({"hosts": 1})), []
    for _ in range(25):
        assert standing.up(plan, True, 0)[1]
        assert standing.down()
        counts.append(held())
    assert all(last <= first for first, last in zip(counts[1], counts[-1], strict=True))
    assert not testbed.namespaces()
    assert not testbed.folder.exists()
