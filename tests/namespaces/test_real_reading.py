"""A run on real packets against a second reading of its logs, which are exact on any machine."""

from pathlib import Path

import pytest

import pe_lab
from pe_lab.report import write
from reading import printed
from reading.compare import Audit
from reading.exempt import assert_right
from reading.real import check_emulation
from reading.tables import check_report_tables
from support.commands import pe
from support.mixtures import as_toml

ACROSS = {"from": "left1", "to": "right1"}
URGENT = {"max_value": 1000, "delay_cost": "6/ms", "pricing": "rate"}
PATIENT = {"max_value": 500, "delay_cost": "1/ms", "pricing": "rate"}
WITHIN = {"start": "0.4s", "stop": "1.1s"}
PING = {"kind": "command", "command": "ping -n -i 0.02 {to}", "from": "left2", "to": "right2"}
SCENARIOS = {
    "trade": {
        "link": {"rate": "8mbit", "delay": "3ms"},
        "router": {"discipline": "trade", "capacity": "45kB"},
        "reverse": {"rate": "2mbit"},
        "class": [{"name": "pings", "source": "left2"} | URGENT],
        "flow": [
            {"name": "bulk", "kind": "tcp", "congestion": "reno"} | ACROSS | PATIENT,
            {"name": "call", "count": 2} | ACROSS | URGENT | WITHIN,
            {"name": "ping"} | PING,
        ],
    },
    "smith": {
        "link": {"rate": "3mbit", "delay": "3ms"},
        "router": {"discipline": "smith"},
        "reverse": {"rate": "8mbit", "discipline": "market"},
        "class": [{"name": "pings", "source": "left2"} | URGENT],
        "flow": [
            {"name": "up", "kind": "tcp"} | ACROSS | PATIENT,
            {"name": "down", "kind": "tcp", "from": "right1", "to": "left1"} | PATIENT,
            {"name": "ping"} | PING,
        ],
    },
    "market": {
        "link": {"rate": "6mbit", "delay": "2ms"},
        "router": {"discipline": "market", "capacity": 20},
        "hop": [{"rate": "4mbit", "discipline": "fifo", "capacity": 8}],
        "flow": [
            {"name": "bulk", "kind": "aimd", "ecn": True} | ACROSS | PATIENT | WITHIN,
            {"name": "call", "rate": "3mbit", "arrivals": "poisson"} | ACROSS | URGENT | WITHIN,
        ],
    },
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_what_routers_measure_of_real_packets_is_what_their_logs_give(name, monkeypatch):
    data, out, audit = (
        SCENARIOS[name] | {"duration": "1.5s", "warmup": "0.3s"},
        Path("out"),
        Audit(),
    )
    Path("s.toml").write_text(as_toml(data))
    text = pe("run", "s.toml", "--log", "--no-report", "--out", out).stdout
    result = check_emulation(audit, data, Path(), out)
    monkeypatch.setattr(write, "CHARTS", {})
    pe_lab.report(out, out)
    check_report_tables(audit, out, {name: result})
    printed.check_page(audit, out / "report.html", printed.page_of_run(name, result, data))
    printed.check_terminal(audit, text, printed.lines_of_run(result))
    assert_right(audit)
    assert "links[].flows[].delay_ms" in audit.telling
