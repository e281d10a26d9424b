"""`pe shell`, and the names that every testbed's programs know."""

import json
import os
import pty
import re
import select
import shlex
import signal
import sys
from pathlib import Path

import pytest

from support.commands import PE, all_gone, descendants, pe, run, start, wait_until
from support.timing import timed

# No capability but the one that lets root's id be mapped, so that the checkout stays readable.
ORDINARY = "setpriv", "--bounding-set=-all,+setfcap", "--inh-caps=-all"
WEB_SERVER = """
import socket
with socket.create_server(("", 80)) as server:
    peer = server.accept()[0]
    peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"reno")
    peer.recv(4096)
    peer.sendall(b"HTTP/1.0 200 OK\\r\\n\\r\\n" + bytes(1_000_000))
"""
# The kernel counts every packet that a namespace sends, to its loopback too. The last line asks
# as a program with a resolver of its own would.
LOOK_UP = """
import json, socket, sys
def sent():
    heads, counts = map(str.split, open("/proc/net/snmp").readlines()[:2])
    return int(counts[heads.index("OutRequests")])
def find(name, family=0):
    try: return socket.getaddrinfo(name, 80, family)[0][4][0]
    except OSError: return None
before, name = sent(), sys.argv[1]
found = [find(name), find(name, socket.AF_INET6), find("nowhere.invalid")]
found.append(socket.getnameinfo(("198.18.1.1", 0), 0)[0])
name_server = open("/etc/resolv.conf").read().split()[1]
assert name_server.startswith("127.")
try: socket.socket(type=socket.SOCK_DGRAM).sendto(b"?", (name_server, 53))
except OSError: pass
print(json.dumps([*found, sent() - before]))
"""
# It has no handler: Python would run one only after `pause`, if the signal came just before.
JOB = """
import signal
signal.signal(signal.SIGINT, signal.SIG_DFL)
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGCONT])
print("the job runs")
while signal.sigwait([signal.SIGCONT]): print("the job goes on")
"""
KNOWN = ["198.19.1.2", "fd00:19:1::2", None, "router", 0]


def python(script, *words):
    return [sys.executable, "-S", "-c", script, *words]


def crossed(errors, way):
    found = re.search(rf"{way} +([\d,]+) packets, ([\d,]+) bytes, ([\d,]+) dropped", errors)
    return [int(number.replace(",", "")) for number in found.groups()]


def test_an_ordinary_user_downloads_at_the_traces_capacity():
    Path("trace").write_text("2\n4\n6\n16\n")  # four packets in 16 ms: 3 Mbit/s
    link = "--down", "trace", "--capacity", "1000", "--server", shlex.join(python(WEB_SERVER))
    times = "%{size_download} %{time_starttransfer} %{time_total}"
    curl = "curl", "-sS", "--noproxy", "*", "-m", "30", "-o", "/dev/null", "-w", times, "server"
    done = run(*ORDINARY, PE, "shell", *link, "--", *curl)
    size, first, last = map(float, done.stdout.split())
    assert size == 1_000_000
    with timed(done.stderr):
        assert 8 * size / (last - first) == pytest.approx(3e6 * 1448 / 1500, rel=0.05)
        assert crossed(done.stderr, "down")[1] == pytest.approx(size * 1500 / 1448, rel=0.02)


def test_under_sudo_it_runs_as_the_caller_and_counts_each_way_and_gives_the_status():
    script = "id -u; id -G; echo $USER; ping -c 3 -i 0.2 -s 972 server; exit 130"
    env = os.environ | {"SUDO_UID": "65534", "SUDO_GID": "65534"}
    done = pe("shell", "--delay", "30ms", "--", "sh", "-c", script, env=env, status=130)
    assert done.stdout.split()[:3] == ["65534", "65534", "nobody"]
    assert crossed(done.stderr, "up") == crossed(done.stderr, "down") == [3, 3000, 0]
    least = min(map(float, re.findall(r"time=([\d.]+)", done.stdout)))
    assert least > 60
    with timed(done.stderr):
        assert least < 90


def test_a_server_that_ends_without_listening_is_reported_and_the_command_is_not_run():
    done = pe("shell", "--server", "echo oops; exit 3", "--", "touch", "ran", status=1)
    assert (done.stdout, done.stderr.split("\n")[0]) == ("", "oops")
    assert "status 3" in done.stderr
    assert not Path("ran").exists()


@pytest.mark.parametrize(("number", "status"), [(signal.SIGKILL, -9), (signal.SIGTERM, 143)])
def test_nothing_outlives_a_shell_that_is_killed(number, status):
    server = f"setsid {shlex.join(python(WEB_SERVER))} &"
    script = "setsid sleep 100 & echo ready; exec sleep 100"
    with start(PE, "shell", "--server", server, "--", "sh", "-c", script) as shell:
        assert shell.stdout.readline() == "ready\n"
        family = descendants(shell.pid)
        shell.send_signal(number)
        assert shell.wait() == status
    assert len(family) >= 6
    wait_until(lambda: all_gone(family))


def test_an_interactive_shell_has_job_control_and_gives_the_terminal_back():
    ours, theirs = pty.openpty()
    line = f"{PE} shell; echo status=$?; read word; echo got-$word"
    env = os.environ | {"SHELL": "/bin/sh", "PS1": "prompt>"}
    ends = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    outer = start("setsid", "--ctty", "sh", "-c", line, env=env, **ends)

    def expect(keys, text):
        os.write(ours, keys.encode())
        seen = ""
        while text not in seen:
            assert select.select([ours], [], [], 60)[0], seen
            seen += os.read(ours, 4096).decode()

    try:
        expect("", "prompt>")
        Path("job.py").write_text(JOB)
        expect(f"{sys.executable} -S job.py\n", "the job runs")
        expect("\x1a", "Stopped")
        expect("fg\n", "the job goes on")
        expect("\x03", "prompt>")
        expect("exit 7\n", "status=7")
        expect("it\n", "got-it")
    finally:
        for end in (ours, theirs):
            os.close(end)  # which hangs up on whatever is left
        outer.wait()


def test_a_shell_knows_its_server_by_name_and_sends_no_query():
    assert json.loads(run(*ORDINARY, PE, "shell", *python(LOOK_UP, "server")).stdout) == KNOWN


def test_a_scenarios_command_knows_the_hosts_by_name_and_sends_no_query():
    flow = f'name = "a"\nkind = "command"\ncommand = {json.dumps(python(LOOK_UP, "right1"))}'
    Path("s.toml").write_text(f'duration = "1.5s"\n[[flow]]\n{flow}')
    pe("run", "s.toml", "--out", "out", "--json")
    assert json.loads(Path("out/1-a.out").read_text()) == KNOWN


def test_a_standing_host_knows_the_others_by_name_and_the_machine_is_untouched(testbed):
    before = Path("/etc/hosts").read_text()
    testbed.up()
    assert json.loads(testbed.run("left1", *python(LOOK_UP, "right1")).stdout) == KNOWN
    hops = testbed.run("left1", "traceroute", "-q", "1", "-m", "2", "right1").stdout
    assert re.findall(r"(?m)^ \d +(\w+)", hops) == ["router", "right1"]
    assert Path("/etc/hosts").read_text() == before
    assert " /etc/nsswitch.conf " not in Path("/proc/self/mountinfo").read_text()


def test_the_machines_name_daemons_are_out_of_reach():
    """Stand-ins for their sockets lie in a /run that only this test sees."""
    sockets = "/run/nscd/socket", "/run/systemd/resolve/io.systemd.Resolve"
    script = f"""
import os, socket
from pe_lab.engines.testbed import mounts, names
mounts.make_private()
mounts.cover_folder("/run")
servers = []
for path in {sockets}:
    os.makedirs(os.path.dirname(path))
    servers.append(socket.create_server(path, family=socket.AF_UNIX))
def reached():
    return [not socket.socket(socket.AF_UNIX).connect_ex(path) for path in {sockets}]
print(reached())
names.install("")
print(reached())
"""
    assert run(sys.executable, "-c", script).stdout == "[True, True]\n[False, False]\n"


def test_pe_send_keeps_its_session_while_it_waits_for_packets_that_were_dropped():
    link = "--up", "300kbit", "--capacity", "80", "--server", f"{PE} recv"
    sender = PE, "send", "-c", "server", "-b", "4M", "-t", "0.5", "-J"
    end = json.loads(pe("shell", *link, "--", *sender).stdout)["end"]
    with timed():
        assert end["warnings"] == []
        assert 80 <= end["sum_received"]["packets"] < 100
