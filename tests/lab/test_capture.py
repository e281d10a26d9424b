import json
from pathlib import Path

import pytest

from pe_lab.capture import Capture
from support.commands import ROOT, pe, run

STORED = ROOT / "tests/data/option-1.pcap"


def test_a_stored_capture_of_version_1_opens():
    records = [json.loads(line) for line in pe("dump", STORED, "--json").stdout.splitlines()]
    assert len(records) == 12
    assert {
        (r["max_value"], round(r["delay_cost_per_ms"], 3), r["deadline_ms"]) for r in records
    } == {
        (1000, 30, 53.3332),
        (500, 7.5, 53.3332),
    }
    assert {":" in record["source"] for record in records} == {True, False}


@pytest.mark.parametrize("kind", ["pcap", "pcapng", "nsecpcap"])
def test_a_capture_cut_anywhere_is_read_as_far_as_it_goes(kind):
    run("editcap", "-F", kind, STORED, "whole")
    whole, data = Capture(Path("whole")), Path("whole").read_bytes()
    records, seen = list(whole), set()
    assert (records, whole.fault) == (list(Capture(STORED)), "")
    for length in range(len(data) - 601, len(data), 2):  # odd, so never between two packets
        Path("cut").write_bytes(data[: length | 1 if length | 1 < len(data) else length - 2])
        cut = Capture(Path("cut"))
        read = list(cut)
        assert read == records[: len(read)]
        assert "cut short" in cut.fault
        seen.add(len(read))
    assert max(seen) == len(records) - 1
    assert "warning: cut is cut short" in pe("dump", "cut").stderr


@pytest.mark.parametrize(
    "content", [b"", b"hello, this is not a capture at all", b"\xd4\xc3\xb2\xa1"]
)
def test_what_is_no_capture_is_refused(content):
    Path("x").write_bytes(content)
    assert "not a pcap" in pe("dump", "x", status=2).stderr
