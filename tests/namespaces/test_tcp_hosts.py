"""The hosts do not limit a TCP flow, or the result says that they did."""

import csv
import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

import pe_lab
from pe_hosts.daemons.tcp import TcpSink
from pe_hosts.daemons.tcp_congestion import congestion_of
from pe_hosts.daemons.tcp_connection import TcpMeter
from pe_lab.engines.emulator.run import emulate
from pe_lab.engines.testbed import buffers, processes
from pe_lab.results.checks.senders import about_tcp
from pe_lab.results.figures.readings import Readings
from pe_lab.results.store.folders import output_folder
from pe_lab.scenario.plan import make_plan
from pe_router.base.arena import Arena
from pe_router.meters.period import Period
from support.commands import PE, run
from support.timing import noise_warnings, timed


def alone(rate, delay, capacity, duration, **flow):
    link = {"link": {"rate": rate, "delay": delay}, "duration": duration, "warmup": "0s"}
    router = {"router": {"discipline": "fifo", "capacity": capacity}}
    return pe_lab.from_dict(link | router | {"flow": [{"name": "f", "kind": "tcp"} | flow]})


def about_the_flow(result):
    return [warning for warning in result["warnings"] if warning.startswith('Flow "f"')]


def logged(folder):
    return csv.DictReader(Path(folder, "packets.csv").read_text().splitlines())


def test_a_flow_records_the_algorithm_and_the_ecn_that_it_got_and_a_shortfall_is_told():
    """One of the first two SYNs finds the queue full, and Linux sends it again without ECN."""
    flows = [
        {"name": "f", "ecn": True, "bytes": "1kB", "count": 2},
        {"name": "plain", "congestion": "bbr", "bytes": "1kB", "start": "600ms"},
        {"name": "bulk", "congestion": "reno", "ecn": True, "start": "1300ms"},
    ]
    schedule = [{"at": "1ms", "rate": "0mbit"}, {"at": "300ms", "rate": "10mbit"}]
    result = pe_lab.emulate(
        pe_lab.from_dict(
            {
                "duration": "1600ms",
                "link": {"rate": "100kbit", "schedule": schedule},
                "router": {"discipline": "codel", "capacity": 1},
                "flow": [flow | {"kind": "tcp"} for flow in flows],
            }
        )
    )
    got = [(flow["congestion"], flow["ecn"]) for flow in result["flows"]]
    assert got == [("cubic", False), ("bbr", False), ("reno", True)]
    (warning,) = (warning for warning in result["warnings"] if "ECN" in warning)
    assert warning.startswith('Flow "f" asked for ECN and did not get it on 1 of its 2 connections')


def test_the_listener_runs_the_flows_algorithm():
    (spec,) = make_plan(alone("1mbit", "1ms", 10, "1s", congestion="reno")).flows
    sink = TcpSink([replace(spec, address="127.0.0.1", port=0)], {})
    ((listener, _),) = sink._listeners.values()
    with listener:
        assert congestion_of(listener) == "reno"


def test_an_algorithm_that_fell_back_on_one_connection_is_the_one_recorded_and_is_told():
    plan = make_plan(alone("1mbit", "1ms", 10, "1s", congestion="dctcp", ecn=True))
    meter = TcpMeter(Arena(), Period(0, 10**9), 1)
    for ran in ("dctcp", "dctcp-reno", "dctcp"):
        meter.established(ran, "dctcp", has_ecn=True)
    (warning,) = about_tcp(plan, Readings("emulator", 10**9, [], tcp={0: meter.read()}))
    assert 'asked for "dctcp", but the kernel ran "dctcp-reno" on 1 of its 3' in warning


def test_bbr_leaves_start_up_and_an_on_off_flow_sends_only_while_on():
    scenarios = {
        "steady": alone("40mbit", "20ms", 133, "3s", congestion="bbr"),
        "long": alone("20mbit", "10ms", 100, "3s", congestion="bbr", on="700ms", off="300ms"),
        "short": alone("5mbit", "5ms", 1000, "2s", on="20ms", off="180ms"),
    }
    with ThreadPoolExecutor(3) as pool:
        runs = [pool.submit(pe_lab.emulate, s, name, log=True) for name, s in scenarios.items()]
        steady, long, short = (future.result() for future in runs)
    with timed(steady):
        assert steady["flows"][0]["delivered"] > 5000
    for name in ("steady", "long"):  # start-up would overflow these queues without end
        later = [row["fate"] for row in logged(name) if float(row["arrived_s"]) > 1]
        with timed(steady, long):
            assert later.count("queue_full") < 0.05 * len(later)
    for name, on, cycle in (("long", 0.7, 1.0), ("short", 0.02, 0.2)):
        times = [float(row["arrived_s"]) for row in logged(name)]
        with timed(long, short):
            assert len(times) > 100
            assert sum(time % cycle > on + 0.005 for time in times) < 0.1 * len(times)
    assert any("less than its round trip" in warning for warning in about_the_flow(short))


@pytest.mark.parametrize(
    ("name", "cause"), [("tcp_wmem", "its send buffer"), ("tcp_rmem", "its receiver's window")]
)
def test_a_small_buffer_is_named(monkeypatch, name, cause):
    def shrink(_):
        Path("/proc/sys/net/ipv4", name).write_text("4096 16384 32768")

    monkeypatch.setattr(buffers, "allow", shrink)
    result = pe_lab.emulate(alone("100mbit", "20ms", 400, "1s"))
    assert result["flows"][0]["goodput_bps"] < 60e6
    assert any(f"held back by {cause}" in warning for warning in about_the_flow(result))


def test_a_sender_that_is_kept_from_running_is_named():
    before, told = set(processes.children()), []

    def hold_the_sender(done):
        _, sender, *_ = (pid for pid in processes.children() if pid not in before)
        if len(told) < 2 and done > (0.2, 0.7)[len(told)]:
            told.append(os.kill(sender, (signal.SIGSTOP, signal.SIGCONT)[len(told)]))

    with output_folder(Path("out")) as folder:
        result = emulate(make_plan(alone("20mbit", "2ms", 20, "1.5s")), folder, hold_the_sender)
    (warning,) = noise_warnings(result)
    assert "held back by its sending program" in warning


def test_buffers_hold_a_long_fat_path_without_privilege():
    flow = {"name": "f", "kind": "command", "command": "cat /proc/sys/net/ipv4/tcp_wmem"}
    path = alone("300mbit", "100ms", 5000, "0.1s").to_dict()
    Path("s.json").write_text(json.dumps({"scenario": path | {"flow": [flow]}}))
    powerless = "setpriv", "--bounding-set=-all,+setfcap", "--inh-caps=-all"
    run(*powerless, PE, "run", "s.json", "--out", "out")
    in_flight = 300e6 / 8 * 0.2 + 5000 * 1500
    assert int(Path("out/1-f.out").read_text().split()[2]) >= 4 * in_flight


def test_a_standing_testbeds_buffers_allow_for_a_higher_rate(testbed):
    testbed.up(link__rate="1mbit", link__delay="10ms")
    for host, name in (("left1", "tcp_wmem"), ("right2", "tcp_rmem")):
        limits = testbed.call(host, Path("/proc/sys/net/ipv4", name).read_text)
        assert int(limits.split()[2]) >= 4 * 10e9 / 8 * 0.02
