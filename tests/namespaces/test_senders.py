"""The UDP senders' own limits, on real sockets."""

import pe_lab
from support.timing import timed


def test_a_senders_timing_error_is_measured_and_a_large_window_loses_no_acknowledgement():
    flows = [
        {"name": "paced", "rate": "1mbit"},
        {"name": "wide", "kind": "window", "window": 3000, "size": 200, "timeout": "10s"},
    ]
    link = {"rate": "1gbit", "delay": "200ms"}
    scenario = {"duration": "1.5s", "warmup": "0s", "link": link, "flow": flows}
    result = pe_lab.emulate(pe_lab.from_dict(scenario | {"router": {"capacity": 4000}}))
    paced, wide = result["flows"]
    assert 0 < paced["timing_error_us"]["p50"] < paced["timing_error_us"]["max"]
    assert set(wide["timing_error_us"].values()) == {None}
    with timed(result):
        assert wide["sent"] >= 2 * 3000
    assert not any("acknowledgements" in warning for warning in result["warnings"])
