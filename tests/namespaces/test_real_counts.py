"""The counts of flows that only routers measure, against the routers' logs of each packet."""

import json
import re
import signal
import sys
from pathlib import Path
from statistics import fmean

import pandas
import pytest

import pe_lab
from pe_lab.results.figures.rows import flow_rows
from support.commands import ROOT, start_pe, wait_until
from support.timing import timed

FIFO = {"router": {"discipline": "fifo"}}
PING = {"name": "ping", "kind": "command", "command": "ping -i 0.01 {to}"}


def fates(file, flow):
    return pandas.read_csv(file).query("flow == @flow").fate.value_counts()


def test_a_commands_packets_that_a_later_hop_drops_after_the_end_are_not_delivered():
    chain = {"link": {"delay": "300ms"}, "hop": [{"delay": "1ms", "loss": 0.5}]}
    data = FIFO | chain | {"duration": "1s", "flow": [PING]}
    (flow,) = pe_lab.emulate(pe_lab.from_dict(data), "out", log=True)["flows"]
    logged = fates("out/packets-2.csv", "ping")
    assert flow["dropped"] == logged["link_loss"]
    assert flow["delivered"] == pytest.approx(logged["forwarded"], abs=2)


def test_a_program_across_three_routers_has_the_delay_that_its_server_prints():
    client, server = (str(ROOT / "docs/examples" / name) for name in ("client.py", "server.py"))
    mine = {"name": "mine", "kind": "command", "start": "0.7s"}
    mine |= {"command": [sys.executable, client, "{to}"], "server": [sys.executable, server]}
    valued = {"name": "echo", "protocol": "icmp", "max_value": 100, "delay_cost": "0.1/ms"}
    data = FIFO | {"duration": "2s", "link": {"delay": "20ms"}, "hop": [{}, {}], "class": [valued]}
    result = pe_lab.emulate(pe_lab.from_dict(data | {"flow": [mine, PING]}), "out")
    flow, ping = result["flows"]
    assert (ping["value"], result["wealth_rate"]) == (None, None)
    assert 'Flow "ping" has no option to sum its delay' in str(result["warnings"])
    with timed(result):
        output = "".join(map(Path.read_text, Path("out").glob("*server.out")))
        printed = re.findall(r"took ([\d.]+) ms", output)
        assert len(printed) == flow["delivered"]
        assert flow["delay_ms"]["mean"] == pytest.approx(fmean(map(float, printed)), abs=0.06)
        assert flow["value"] == pytest.approx(len(printed) * (1000 - 4 * flow["delay_ms"]["mean"]))
        assert ping["delay_ms"]["mean"] == pytest.approx(60, abs=1)


def test_the_resets_of_a_closed_socket_are_not_among_a_transfers_packets():
    chain = {
        "link": {"rate": "4mbit", "delay": "50ms"},
        "hop": [{"rate": "100mbit", "delay": "1ms"}],
    }
    cut = {"name": "cut", "kind": "tcp", "bytes": "10MB", "stop": "1s", "congestion": "reno"}
    data = FIFO | chain | {"duration": "1.5s", "flow": [cut]}
    (flow,) = pe_lab.emulate(pe_lab.from_dict(data))["flows"]
    assert flow["delay_percentiles_ms"][0] >= 51


def test_a_class_values_a_download_under_fifo_too():
    valued = {"name": "echo", "protocol": "icmp", "max_value": 100, "delay_cost": "1/ms"}
    data = FIFO | {"duration": "1s", "reverse": {"rate": "4mbit"}, "class": [valued]}
    down = PING | {"from": "right1", "to": "left1"}
    result = pe_lab.emulate(pe_lab.from_dict(data | {"flow": [down]}))
    (flow,) = result["flows"]
    assert [row["flow"] for row in flow_rows(result)] == ["ping", "ping (back)"]
    with timed(result):
        assert flow["value"] == pytest.approx(100 * flow["delivered"], rel=0.1)


def test_a_run_cut_short_counts_what_is_on_its_way_and_keeps_its_commands_reports():
    chain = {"link": {"delay": "1ms"}, "hop": [{"delay": "20s"}]}
    data = FIFO | chain | {"duration": "60s", "flow": [PING]}
    Path("s.json").write_text(json.dumps({"scenario": data}))
    runner = start_pe("run", "s.json", "--out", "out")
    wait_until(Path("out/result.json").exists)
    runner.send_signal(signal.SIGINT)
    assert "What was measured is in out" in runner.communicate()[1]
    (flow,) = pe_lab.read_result("out")["flows"]
    assert (flow["delivered"], flow["in_flight"]) == (0, flow["sent"])
    assert flow["sent"] > 0
    assert flow["output"] == "1-ping.out"
