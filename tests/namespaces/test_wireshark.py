import json
import re

import pytest

from support.commands import ROOT, emulate, pe, run
from support.wireshark import dissect

FIELDS = (
    "max_value",
    "deadline_ms",
    "budget",
    "price",
    "fiat",
    "delay_ms",
    "ask_percent",
    "bid_percent",
)


def test_tshark_and_the_manuals_filters_agree_with_the_scapy_layers():
    settings = {"duration": "0.5s", "warmup": "0s", "flow.*.budget": -1.5, "link.rate": "6mbit"}
    settings |= {"flow.business.ip_version": 6, "flow.economy.ask_factor": 1.1}
    for scenario in ("paper", "fiat"):
        emulate(scenario, settings, "--capture", "--out", scenario)
        capture = f"{scenario}/right1.pcap"
        records = [json.loads(line) for line in pe("dump", capture, "--json").stdout.splitlines()]
        columns = [word for name in (*FIELDS, "delay_cost") for word in ("-e", f"pe.{name}")]
        script = pe("dissector").stdout.strip()
        lines = dissect(script, capture, "-Y", "pe", "-T", "fields", *columns)
        assert len(records) > 200
        for record, line in zip(records, lines.splitlines(), strict=True):
            expected = [record[name] or 0 for name in FIELDS] + [1000 * record["delay_cost_per_ms"]]
            assert list(map(float, line.split("\t"))) == pytest.approx(expected)
    records = [
        json.loads(line) for line in pe("dump", "paper/right1.pcap", "--json").stdout.splitlines()
    ]
    four = [record for record in records if "." in record["source"]]
    wanted = four, [r for r in records if r not in four], [r for r in four if r["budget"] < 0]
    filters = re.findall(r"\| `(ip6?\[.*?)` \|", (ROOT / "docs/wire-format.md").read_text())
    for expression, chosen in zip(filters, wanted, strict=True):
        lines = run("tcpdump", "-nr", "paper/right1.pcap", expression).stdout.splitlines()
        assert len(lines) == len(chosen) > 0
