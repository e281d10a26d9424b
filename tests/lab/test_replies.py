"""Acknowledgements that share a queue with data have their flow's standing."""

import json
from pathlib import Path

import pytest
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt
from typer.testing import CliRunner

import pe_lab
from pe_lab.cli.app import app_for
from pe_lab.scenario.plan import make_plan
from pe_router.base.arena import Arena
from pe_router.dataplane.classifier import BARE, Classifier
from pe_router.economy.bank import Bank
from pe_router.wire.frame import Frame
from pe_router.wire.layers import IPOptionEconomy
from support.mixtures import as_toml

VALUES = {"max_value": 500, "delay_cost": "1/ms"}
UP = {"name": "up", "kind": "aimd", "count": 4}
DOWN = UP | {"name": "down", "from": "right1"}
LINE = {
    "duration": "4s",
    "warmup": "1s",
    "link": {"rate": "4mbit", "delay": "10ms"},
    "reverse": {"rate": "20mbit", "discipline": "same"},
    "flow": [UP | VALUES, DOWN | VALUES],
}


def run(discipline, settings=None, **tables):
    settings = {"router.discipline": discipline} | (settings or {})
    return pe_lab.simulate(pe_lab.from_dict(LINE | tables, settings))


@pytest.mark.parametrize("discipline", ["market", "smith"])
@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"flow": [UP, DOWN], "class": [{"name": "all"} | VALUES]},
        {"flow": [UP | VALUES, DOWN], "class": [{"name": "all", "source": "right1"} | VALUES]},
        {"flow": [UP | VALUES, DOWN | {"dscp": 8}], "class": [{"name": "a", "dscp": 8} | VALUES]},
    ],
    ids=["own values", "one class", "a class by source", "a class by DSCP"],
)
def test_uploads_do_not_starve_downloads(discipline, tables):
    result = run(discipline, **tables)
    up, down = (flow["throughput_bps"] for flow in result["flows"])
    assert down > 19e6
    # The way up is full, and 64 bytes of it go to each 1,500 that come down.
    assert up + down * 64 / 1500 == pytest.approx(4e6, rel=0.02)
    assert result["money_imbalance"] == 0
    assert not result["warnings"]


@pytest.mark.parametrize(
    ("discipline", "key"), [("priority", {"priority": 9}), ("priority", {"delay_cost": "2/ms"})]
)
def test_the_replies_of_the_most_urgent_flow_wait_only_for_the_packet_in_service(discipline, key):
    result = run(discipline, flow=[UP | VALUES, DOWN | VALUES | key])
    assert result["links"][0]["flows"][1]["max_queueing_ms"] <= 3  # 1,500 bytes at 4 Mbit/s
    assert result["flows"][1]["throughput_bps"] == pytest.approx(20e6, rel=0.01)


def test_a_plug_in_sees_a_replys_terms_weight_and_priority():
    Path("spy.py").write_text(
        "from pe_router.queues.fifo import Fifo\n"
        "class Spy(Fifo):\n"
        "    def enqueue(self, p, now):\n"
        "        seen = p.max_value, p.delay_cost, p.weight, p.priority, p.budget\n"
        "        assert p.profile.is_acknowledgement == (p.size == 64)\n"
        "        assert seen == (500_000, 1000, 3, 7, 0 if p.size == 64 else 20_000)\n"
        "        super().enqueue(p, now)\n"
    )
    flow = DOWN | VALUES | {"weight": 3, "priority": 7, "budget": 20}
    result = run("spy:Spy", {"duration": "1200ms"}, flow=[flow])
    assert result["links"][0]["flows"][0]["delivered"] > 100


def test_what_a_reply_pays_is_its_flows_and_it_adds_no_wealth():
    streams = [
        {"name": "up", "kind": "rate", "rate": "3.5mbit", "arrivals": "poisson"} | VALUES,
        {"name": "down", "from": "right1", "window": 8} | VALUES,
    ]
    settings = {"reverse.discipline": "fifo", "router.control_queue": False, "warmup": "0s"}
    settings |= {"flow.*.stop": "3s"}
    result = run("market", settings, flow=streams, **{"class": [{"name": "all"} | VALUES]})
    up, down = result["flows"]
    # The download's data crosses only a FIFO, so its replies paid all this.
    assert down["wallet"] == 0 > down["money"]
    assert up["money"] + down["money"] == pytest.approx(-result["money"]["fees"])
    assert result["money"]["flows"] == pytest.approx(-result["money"]["fees"])
    assert result["wealth_rate"] == up["wealth_rate"] + down["wealth_rate"]
    assert down["value"] <= 500 * down["delivered"]
    assert [(row["sent"] > 0, row["value"]) for row in result["classes"]] == [(True, 0)] * 2
    assert 'Class "all" took only replies' in str(result["warnings"])


def test_a_reply_may_spend_its_flows_budget_where_no_packet_may_run_up_a_debt():
    result = run("market", {"money.min_budget": 0, "flow.*.budget": 400})
    assert result["flows"][1]["throughput_bps"] > 19e6
    assert result["money_imbalance"] == 0


def test_replies_keep_no_profit_from_an_earlier_router_where_profit_is_confiscated():
    flows = [
        {"name": "farm", "window": 30, "size": 200, "max_value": 500, "delay_cost": "0.1/ms"},
        {"name": "rich", "from": "right1", "window": 20, "max_value": 9000, "delay_cost": "20/ms"},
    ]
    settings = {"reverse.rate": "2mbit", "flow.*.pricing": "rate", "warmup": "0s"}
    result = run("trade", settings, flow=flows, hop=[{}], money={"confiscate_profit": True})
    farm, rich = result["flows"]
    assert farm["money"] == 0 > rich["money"]
    assert result["money_imbalance"] == 0


def test_a_fiat_teams_replies_pay_real_money():
    team = DOWN | VALUES | {"count": 2}
    flows = [UP | VALUES, team | {"name": "b"}, team | {"name": "e"}]
    settings = {"reverse.discipline": "fifo"}
    result = run("market", settings, flow=flows, fiat={"business": "b", "economy": "e"})
    _, business, economy = result["flows"]
    assert business["throughput_bps"] + economy["throughput_bps"] > 19e6
    assert business["money"] < 0
    assert result["fiat"]["imbalance"] == result["money_imbalance"] == 0


def test_same_follows_the_routers_discipline_and_a_stored_copy_keeps_following():
    stored = pe_lab.from_dict(LINE, {"router.discipline": "pie", "hop": [{"discipline": "red"}]})
    for scenario in stored, pe_lab.from_dict(stored.to_dict()):
        plan = make_plan(pe_lab.vary(scenario, {"router.discipline": "drr"}))
        names = [link.settings.queue.discipline for link in plan.links]
        assert names == ["drr", "red", "drr", "drr"]
    with pytest.raises(pe_lab.BadInput, match=r'"same" is for \[reverse\]'):
        pe_lab.from_dict(LINE, {"router.discipline": "same"})


KEPT = 'Not every queue of data is codel: "reverse" is fifo. Set reverse.discipline = "same"'


def command(*words):
    Path("line.toml").write_text(as_toml(LINE | {"duration": "1200ms"}))
    words = ["sim", "line.toml", "--no-report", *words]
    return CliRunner().invoke(app_for(words), words, catch_exceptions=False)


def test_a_queue_of_data_that_the_flag_leaves_unchanged_is_in_the_heading_and_a_warning():
    kept = "--set", "reverse.discipline=fifo"
    done = command("--discipline", "fifo,codel", *kept)
    assert done.stderr.count("Not every queue") == 1
    assert f"codel: {KEPT}" in " ".join(done.stderr.split())
    assert "reverse: fifo" in done.stdout.splitlines()[1]
    alone = command("--discipline", "codel", "--json", *kept)
    assert KEPT in " ".join(json.loads(alone.stdout)["warnings"])
    same = command("--discipline", "fifo,codel")
    assert "Not every queue" not in same.stderr
    assert "reverse:" not in same.stdout


def test_a_sweep_of_disciplines_says_so_too():
    line = pe_lab.from_dict(LINE, {"duration": "1200ms", "reverse.discipline": "fifo"})
    rows = pe_lab.sweep(line, {"router.discipline": ["fifo", "codel"]}, jobs=1).rows
    assert [KEPT in row["warnings"] for row in rows] == [False, False, True, True]


def parsed(packet):
    frame = Frame()
    frame.load(bytes(packet))
    frame.parse()
    return frame


@pytest.mark.parametrize("network", [IP(), IPv6(), IPv6() / IPv6ExtHdrDestOpt()])
def test_only_a_tcp_acknowledgement_with_no_payload_is_bare(network):
    network = network.copy()
    network.src = network.dst = "::1" if network.version == 6 else "127.0.0.1"
    stamps = [("Timestamp", (1, 2))]
    segments = [TCP(flags="A"), TCP(flags="SA", options=stamps), TCP(flags="S")]
    segments += [TCP(flags="A") / b"x", UDP() / bytes([0x50] * 12)]
    assert [parsed(network / each).is_bare for each in segments] == [True] * 2 + [False] * 3


class Router:
    """The classifiers of a dumbbell's two links."""

    def __init__(self, **tables):
        plan = make_plan(pe_lab.from_dict(LINE | {"flow": []} | tables))
        declared, bank = {}, Bank(plan.links[0].settings.rules, Arena())
        self.hosts = [plan.network.hosts[name].subnet.address(4) for name in ("left1", "right1")]
        self.links = [Classifier(k.config, plan.attachments(), bank, declared) for k in plan.links]

    def profile(self, back, transport, **header):
        ends = self.hosts[::-1] if back else self.hosts
        frame = parsed(IP(src=ends[0], dst=ends[1], **header) / transport)
        return self.links[back].learn(frame, frame.flow + BARE * frame.is_bare)


def test_a_programs_bare_acknowledgements_have_the_class_of_the_data_that_they_answer():
    router = Router(
        **{"class": [{"name": side, "source": f"{side}1"} for side in ("left", "right")]}
    )
    found = [
        router.profile(back, TCP(flags="A") / payload) for back in (0, 1) for payload in (b"x", b"")
    ]
    assert [each.traffic_class for each in found] == [0, 1, 1, 0]
    assert [each.is_acknowledgement for each in found] == [False, True, False, True]


def test_a_flow_that_no_scenario_lists_lends_its_terms_to_its_replies():
    router, option = Router(), IPOptionEconomy(max_value=7000, delay_cost=40)
    router.profile(False, UDP(sport=5, dport=6), options=[option], tos=32)
    reply, stranger = (router.profile(True, UDP(sport=6, dport=port)) for port in (5, 4))
    assert (reply.inventory.max_value, reply.inventory.delay_cost) == (7000, 40)
    assert stranger.inventory is None


@pytest.mark.parametrize(("budget", "credit"), [(-(2**31), 0), (-5, 0), (2**31 - 1, 2**31 - 1)])
def test_any_budget_that_the_option_holds_is_taken_and_a_debt_is_not_passed_on(budget, credit):
    router, option = Router(), IPOptionEconomy(max_value=7000, delay_cost=40, budget=budget)
    router.profile(False, UDP(sport=5, dport=6), options=[option])
    assert router.profile(True, UDP(sport=6, dport=5)).overdraft == credit
