"""A flow that gets almost nothing beside flows that get more is warned of."""

import os
import random

import pytest

import pe_lab
from pe_router.queues.registry import BUILT_IN

CASES = int(os.environ.get("PE_EXAMPLES", 4))
LINE = {"duration": "3s", "warmup": "1s", "link": {"rate": "6mbit", "delay": "5ms"}}
BULK = {"name": "bulk", "kind": "aimd", "count": 2, "max_value": 1000, "delay_cost": "10/ms"}


def run(discipline, flows, **tables):
    data = LINE | {"flow": flows} | tables
    return pe_lab.simulate(pe_lab.from_dict(data, {"router.discipline": discipline}))


def starved(result):
    return [warning for warning in result["warnings"] if "was starved" in warning]


def both_ways(seed):
    rng = random.Random(seed)
    flows = []
    for number in range(rng.choice([2, 3, 4])):
        ends = ("left1", "right1") if number % 2 else ("right1", "left1")
        flow = {"name": f"f{number}", "from": ends[0], "to": ends[1]}
        flow |= rng.choice(
            [
                {"kind": "aimd", "count": rng.choice([1, 3]), "ecn": rng.random() < 0.3},
                {"kind": "aimd"},
                {"kind": "window", "window": rng.choice([4, 60])},
                {"kind": "rate", "rate": rng.choice(["1mbit", "9mbit"])},
                {"kind": "aimd", "bytes": "50MB", "start": rng.choice(["0s", "1.2s"])},
            ]
        )
        cost = rng.choice([0, 0.01, 1, 1, 40])
        flows.append(flow | ({"max_value": 9000, "delay_cost": f"{cost}/ms"} if cost else {}))
    reverse = {"rate": rng.choice(["1mbit", "6mbit"]), "discipline": "same"}
    return flows, {"reverse": reverse, "seed": seed} | rng.choice(
        [{}, {"hop": [{"rate": "3mbit"}]}]
    )


@pytest.mark.parametrize("seed", range(CASES))
def test_with_traffic_both_ways_no_flow_is_starved_without_a_warning(seed):
    """The measure is not the warning's own: it is what the flow gets from equal turns."""
    flows, tables = both_ways(seed)
    fair = run("drr", [flow | {"weight": 1} for flow in flows], **tables)
    assert not starved(fair)
    for discipline in BUILT_IN:
        result = run(discipline, flows, **tables)
        for flow, due in zip(result["flows"], fair["flows"], strict=True):
            if flow["throughput_bps"] < 0.03 * due["throughput_bps"]:
                assert f'Flow "{flow["name"]}" was starved' in str(starved(result)), discipline


def test_the_warning_names_the_link_that_holds_the_replies_and_the_rival_there():
    patient = BULK | {"name": "patient", "count": 1, "from": "right1", "delay_cost": "1/ms"}
    reverse = {"rate": "6mbit", "discipline": "same"}
    (warning,) = starved(run("priority", [BULK, patient], reverse=reverse))
    assert warning.startswith('Flow "patient" was starved')
    assert 'flow "bulk" had the most of "link"' in warning
    assert "its replies" in warning
    assert "raise the flow's priority" in warning


def test_the_warning_names_the_one_link_of_several_that_starves_the_flow():
    flows = [BULK, {"name": "plain", "kind": "rate", "rate": "1mbit"}]
    hops = [{"rate": "3mbit", "discipline": "smith"}, {"rate": "3mbit"}]
    (warning,) = starved(run("fifo", flows, hop=hops))
    assert '"link 2"' in warning
    assert "raise the flow's delay_cost" in warning


def test_a_flow_that_losses_stall_on_an_idle_link_is_starved_too():
    flows = [{"name": "small", "rate": "100kbit"}, {"name": "burst", "window": 1, "timeout": "1s"}]
    (warning,) = starved(run("fifo", flows, link=LINE["link"] | {"loss": "40%"}))
    assert 'Flow "burst"' in warning
    assert 'though "link" had room' in warning
    assert "the link's own `loss`" in warning


@pytest.mark.parametrize("discipline", ["trade", "market"])
def test_higher_values_are_not_advised_where_they_buy_no_room(discipline):
    flood = {"name": "flood", "rate": "40mbit", "arrivals": "poisson"}
    flood |= {"max_value": 100, "delay_cost": "0.1/ms"}
    router = {"admit_by_value": False, "control_queue": False} if discipline == "market" else {}
    result = run(discipline, [flood, BULK | {"count": 1, "start": "0.5s"}], router=router)
    (warning,) = starved(result)
    assert "drops a packet that finds the queue full, whatever its value" in warning
    assert "Give the others a max_value" not in str(result["warnings"])


def test_slow_start_on_a_long_path_is_not_blamed_on_a_link_that_held_nothing_back():
    flows = [{"name": "stream", "rate": "22mbit"}, {"name": "new", "kind": "aimd", "start": "1s"}]
    result = run("fq_codel", flows, link={"rate": "40mbit", "delay": "300ms"})
    assert result["flows"][1]["throughput_bps"] < 0.05 * 20e6
    assert not starved(result)


@pytest.mark.parametrize(
    "modest",
    [
        {"kind": "rate", "rate": "10kbit"},
        {"kind": "rate", "rate": "2mbit", "on": "10ms", "off": "1s"},
        {"kind": "aimd", "stop": "1s"},
        {"kind": "aimd", "bytes": "20kB"},
        {"kind": "aimd", "bytes": "5kB", "load": "1%"},
        {"kind": "window", "failure_probability": 0.9, "failure_rounds": 400},
    ],
    ids=str,
)
def test_a_flow_that_asks_for_little_is_not_starved(modest):
    assert not starved(run("fq_codel", [BULK, {"name": "modest"} | modest]))
