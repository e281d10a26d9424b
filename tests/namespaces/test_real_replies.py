"""The kernel's acknowledgements have their flow's standing, and add no wealth."""

import pytest

import pe_lab
from support.timing import timed

VALUES = {"max_value": 500, "delay_cost": "1/ms"}


def test_uploads_do_not_starve_downloads_and_only_data_is_worth_anything():
    iperf = {"kind": "command", "server": "iperf3 -s", "command": "iperf3 -c {to} -R -t 0 -C cubic"}
    result = pe_lab.emulate(
        pe_lab.from_dict(
            {
                "duration": "3s",
                "warmup": "1500ms",
                "link": {"rate": "4mbit", "delay": "3ms"},
                "router": {"discipline": "smith", "capacity": 30},
                "reverse": {"rate": "20mbit", "discipline": "fq_codel"},
                "class": [
                    {"name": "from the net", "source": "right2"} | VALUES,
                    {"name": "the rest"} | VALUES,
                ],
                "flow": [
                    {"name": "up", "kind": "tcp", "count": 4} | VALUES,
                    {"name": "down", "kind": "tcp", "from": "right1"} | VALUES,
                    {"name": "program"} | iperf,
                ],
            }
        )
    )
    _, down, program = result["flows"]
    assert program["delivered"] > 100  # its acknowledgements, which the class takes
    assert result["classes"][0]["delivered"] == program["delivered"]
    assert program["value"] == result["classes"][0]["value"] == 0
    assert 0 < program["back"]["value"] <= 500 * 1.5 * program["back"]["throughput_bps"] / 11_000
    assert result["money_imbalance"] == 0
    with timed(result):
        assert down["throughput_bps"] == pytest.approx(10e6, rel=0.2)
        assert program["back"]["throughput_bps"] == pytest.approx(10e6, rel=0.2)
