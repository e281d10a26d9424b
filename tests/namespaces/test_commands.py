"""Other people's programs as flows: when they run, and what they see."""

import json
import shlex
import sys
from pathlib import Path

import pytest
from scapy.layers.inet import IP
from scapy.utils import rdpcap

from support.commands import PE, pe, run
from support.timing import timed

SINK = """
import socket
with socket.create_server(("", 8000)) as server:
    peer = server.accept()[0]
    while peer.recv(65536): pass
"""
# It ignores the signal and its errors, and has megabytes in its socket when it is stopped.
STUBBORN = """
import signal, socket, time
signal.signal(signal.SIGINT, signal.SIG_IGN)
tcp = socket.create_connection(("{to}", 8000))
udp = socket.socket(type=socket.SOCK_DGRAM)
while True:
    for send in (
        lambda: tcp.send(bytes(1 << 20), socket.MSG_DONTWAIT),
        lambda: udp.sendto(bytes(200), ("{to}", 9)),
    ):
        try: send()
        except OSError: pass
    time.sleep(0.005)
"""
POLITE = """
import time
try: time.sleep(60)
except KeyboardInterrupt: time.sleep(0.2); print("my results")
"""


def write(path, duration, *flows):
    lines = [f'duration = "{duration}"', 'warmup = "0s"']
    for flow in flows:
        lines += ["[[flow]]", *(f"{key} = {json.dumps(value)}" for key, value in flow.items())]
    Path(path).write_text("\n".join(lines))


def command(name, words, **more):
    return {"name": name, "kind": "command", "command": words, **more}


def python(script):
    return [sys.executable, "-S", "-c", script]


def test_a_command_runs_from_its_start_to_its_stop_and_sends_nothing_after():
    stubborn = command("stubborn", python(STUBBORN), server=python(SINK), start="0.2s", stop="1.2s")
    polite = command("polite", python(POLITE), stop="1s")
    write("s.toml", "2.5s", stubborn, polite, command("brief", "sleep 0.1", start="0.5s"))
    result = json.loads(pe("run", "s.toml", "--out", "out", "--capture", "--json").stdout)
    for flow, times in zip(result["flows"], [(0.2, 1.2), (0, 1), (0.5, 0.6)], strict=True):
        assert times[0] <= flow["start_s"]
        assert times[1] <= flow["end_s"]
        with timed():
            assert max(flow["start_s"] - times[0], flow["end_s"] - times[1]) < 0.3
    with timed():
        assert [flow["exit_status"] for flow in result["flows"]] == [None, None, 0]
        assert Path("out/2-polite.out").read_text() == "my results\n"
    assert not any("ended with status" in warning for warning in result["warnings"])
    first = result["flows"][0]
    packets = (packet for packet in rdpcap("out/left1.pcap") if IP in packet)
    sent = [float(packet.time) for packet in packets if packet[IP].src == "198.18.1.2"]
    with timed():
        assert len(sent) > 50
        # The queue of 100 packets takes 0.1 s to empty, and the host answers those with resets.
        assert sent[-1] - sent[0] < first["end_s"] - first["start_s"] + 0.3


@pytest.mark.parametrize("prefix", [[], ["unshare", "--user", "--map-root-user", "--net"]])
def test_a_command_sees_its_own_processes_and_interfaces(prefix):
    script = "echo $$ /proc/[0-9]* /sys/class/net/*; cat /sys/class/net/eth0/address"
    write("s.toml", "0.5s", command("look", ["sh", "-c", script]))
    run(*prefix, PE, "run", "s.toml", "--out", "out")
    seen = Path("out/1-look.out").read_text().split()
    assert seen[:3] == ["2", "/proc/1", "/proc/2"]
    assert "/sys/class/net/eth0" in seen
    assert seen[-1] == "02:70:65:00:00:02"


def test_exec_shows_the_hosts_own_interfaces(testbed):
    testbed.up()
    seen = testbed.run("router", "sh", "-c", "ls /sys/class/net; cat /proc/net/dev").stdout.split()
    assert {"left1", "left1:"} <= set(seen)


def test_a_script_beside_the_scenario_is_found_and_so_it_is_from_the_result():
    Path("study").mkdir()
    script = Path("study/my script")
    script.write_text('echo "$@"\n')
    write("study/s.toml", "0.5s", command("mine", f"{shlex.quote('./my script')} a > b"))
    assert "chmod +x" in pe("run", "study/s.toml", status=2).stderr
    script.chmod(0o755)
    for source, out in (("study/s.toml", "first"), ("first/result.json", "second")):
        result = json.loads(pe("run", source, "--out", out, "--json").stdout)
        assert Path(out, "1-mine.out").read_text() == "a > b\n"
        assert any('No shell runs the command of "mine"' in text for text in result["warnings"])
