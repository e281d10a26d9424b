"""Changing delay, bursty loss and reordering, from a scenario's keys to its figures."""

import pytest

import pe_lab
from pe_lab.scenario.plan import make_plan
from support.core import MS, assert_balanced, sim

STEPS = {"delay": "10ms", "delay_schedule": [{"at": "1s", "delay": "250ms"}]}
WIRE = STEPS | {"loss": {"rate": "2%", "burst": 4}, "jitter": "1ms", "reorder": True}
HOSTS = [{"name": "x", "router": "a"}, {"name": "y", "router": "b"}]


def edge(**keys):
    return {"edge": [{"between": ["a", "b"]} | keys], "host": HOSTS}


def wires(data, settings=None):
    plan = make_plan(pe_lab.from_dict({"duration": "4s"} | data, settings))
    return {link.name: link.settings for link in plan.links}


@pytest.mark.parametrize(
    ("data", "reached"),
    [
        ({"link": WIRE}, {"link"}),
        ({"reverse": WIRE}, {"reverse"}),
        ({"hop": [WIRE]}, {"link 2"}),
        ({"link": WIRE, "hop": [{}]}, {"link 1", "link 2"}),
        (edge(**WIRE), {"a>b", "b>a"}),
        (edge(back=WIRE), {"b>a"}),
    ],
)
def test_every_kind_of_link_takes_the_keys(data, reached):
    found = {
        name
        for name, link in wires(data).items()
        if (link.delay, link.loss, link.loss_burst) == (190 * MS, 0.02, 4)
        and link.parameters["reorder"]
    }
    assert found == reached


def test_the_way_back_follows_a_changing_delay_unless_it_has_its_own():
    assert wires({"link": STEPS})["reverse"].delay_steps == [(0, 10 * MS), (1000 * MS, 250 * MS)]
    own = wires({"link": STEPS, "reverse": {"delay": "3ms"}})["reverse"]
    assert (own.delay, own.delay_steps) == (3 * MS, ())


def test_a_bdp_and_the_base_round_trip_go_by_the_mean_delay_and_a_timeout_by_the_longest():
    data = {"duration": "4s", "link": STEPS, "router": {"capacity": "1bdp"}}
    assert wires(data)["link"].queue.byte_limit == 12e6 / 8 * 0.38
    data |= {"router": {"capacity": 2}, "flow": [{"name": "w"}]}
    flow = sim(data)["flows"][0]
    assert flow["base_rtt_ms"] == 380
    assert make_plan(pe_lab.from_dict(data)).flows[0].timeout > 1000 * MS
    assert flow["rtt_ms"]["max"] == pytest.approx(501, rel=0.01)


@pytest.mark.parametrize("kind", ["window", "aimd", "rate"])
def test_ledgers_balance_when_packets_and_acknowledgements_are_reordered(kind):
    flow = {"name": "f", "kind": kind} | {"window": {"window": 20}, "rate": {"rate": "9mbit"}}.get(
        kind, {}
    )
    wire = WIRE | {"jitter": "5ms"}
    result = sim({"duration": "3s", "link": wire, "reverse": wire, "flow": [flow]})
    assert_balanced(result)
    assert result["flows"][0]["reordered"] > 0


@pytest.mark.parametrize(
    ("data", "key", "name"),
    [
        ({"link": {"loss": "2%"}}, "link.loss.burst", "link"),
        ({"hop": [{"loss": "2%"}]}, "hop.1.loss.burst", "link 2"),
        (edge(back={"loss": {"rate": 0.02, "burst": 9}}), "edge.a-b.back.loss.burst", "b>a"),
    ],
)
def test_a_burst_can_be_set_apart_from_its_rate(data, key, name):
    link = wires(data, {key: 3})[name]
    assert (link.loss, link.loss_burst) == (0.02, 3)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"link": {"loss": {"rate": "80%", "burst": 2}}}, "link.loss.burst: .*at least 4"),
        ({"link": {"loss": {"rate": "1%", "burst": 0.5}}}, "link.loss.burst: .*at least 1"),
        ({"link": {"loss": {"burst": 2}}}, "link.loss.rate: this key is missing"),
        ({"link": {"loss": {"rate": 0.1, "brust": 2}}}, 'link.loss.brust: .*mean "burst"'),
        ({"link": {"loss": "much"}}, "link.loss: should be a number"),
        ({"link": STEPS | {"jitter": "11ms"}}, "link.jitter: .*cannot exceed"),
        ({"link": {"delay": "1ms", "delay_trace": "f"}}, "replaces the delay"),
        ({"hop": [{"delay_schedule": STEPS["delay_schedule"]}]}, "needs a delay to start from"),
        ({"link": {"delay_schedule": 2 * STEPS["delay_schedule"]}}, "after the one before"),
        ({"router": {"discipline": "red", "min_th": 9, "max_th": 3}}, "router.min_th: .*above"),
        (
            edge(back={"max_th": 3}) | {"router": {"discipline": "red", "min_th": 9}},
            "edge.1.back.max_th: .*above",
        ),
    ],
)
def test_keys_that_cannot_hold_are_refused_on_loading(data, message):
    with pytest.raises(pe_lab.BadInput, match=message):
        pe_lab.from_dict(data)


@pytest.mark.parametrize(
    ("link", "warning"),
    [({"reorder": True}, "link.reorder has no"), (STEPS, "link.delay_schedule.1 has no")],
)
def test_a_key_that_cannot_act_is_warned_of(link, warning):
    result = sim({"duration": "0.1s", "link": link, "flow": [{"name": "w"}]})
    assert warning in " ".join(result["warnings"])
