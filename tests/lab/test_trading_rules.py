"""Posted prices, pairing by neighbours, and the rules that users write."""

import csv
import re
import shutil
from pathlib import Path

import pytest

import pe_lab
from pe_lab.tools import conformance
from pe_router.economy.packet import Packet
from pe_router.economy.pairing import NeighbourPairing
from pe_router.economy.terms import Terms
from support.commands import ROOT
from support.core import assert_balanced, drain, make_link, sim

SHORT = {"duration": "1s", "warmup": "0s"}
RULE = """
from pe_router.queues import Deal, PairingRule, PriceRule
class Mine({}):
    def {}:
        return {}
"""


def price_rule(answer, method="price(self, meeting)"):
    Path("mine.py").write_text(RULE.format("PriceRule", method, answer))
    return {"router.price_rule": "mine:Mine"}


def pairing_rule(answer):
    Path("mine.py").write_text(RULE.format("PairingRule", "pairs(self, waiting)", answer))
    return {"router.pairing": "mine:Mine"}


@pytest.mark.parametrize(
    ("ask", "bid", "paid"), [(1, 9, 3000), (2, 4, 3000), (3, 9, 0), (1, 3, 0), (4, 9, 0)]
)
def test_packets_trade_at_the_posted_price_only_if_it_lies_between_them(ask, bid, paid):
    link = make_link(price_rule="posted", posted_price=3000.0)
    for flow, cost in enumerate((1, ask, bid)):
        link.arrive(Packet(flow=flow, terms=Terms(10**6, cost * 1000)), 0)
    assert {packet.flow: packet.budget for packet, _ in drain(link)} == {0: 0, 1: paid, 2: -paid}


@pytest.mark.parametrize("price", [{"router.posted_price": "7/round"}, {}])
def test_a_posted_price_keeps_the_papers_wealth(price):
    result = sim("paper", {"router.price_rule": "posted"} | price)
    assert_balanced(result)
    assert result["wealth_rate"] == pytest.approx(556.6, rel=0.01)


def test_neighbours_meet_on_either_side_by_turns():
    pairing = NeighbourPairing(6, seed=1)
    assert [pairing.pairs(6), pairing.pairs(6)] == [[(1, 2), (3, 4)], [(0, 1), (2, 3), (4, 5)]]


def test_among_neighbours_a_buyer_gains_a_place_every_round():
    settings = {"router.pairing": "neighbours", "flow.business.count": 1, "flow.economy.count": 99}
    business = sim("paper", settings | {"duration": "3s"})["flows"][0]
    assert business["delay_rounds"]["mean"] == pytest.approx(100 / 2, abs=1.5)


@pytest.mark.parametrize(
    ("name", "checks"), [("taxed:TaxedSplit", 6), ("keenest:KeenestFirst", 5), ("posted", 5)]
)
def test_the_manuals_rules_conform(name, checks):
    shutil.copytree(ROOT / "docs/examples", ".", dirs_exist_ok=True)
    assert list(conformance.check(name).values()) == [""] * checks


@pytest.mark.parametrize("file", ["taxed.py", "keenest.py"])
def test_the_manual_shows_each_rule_as_its_file_has_it(file):
    code = (ROOT / "docs/examples" / file).read_text().split('"""\n\n', 1)[1]
    assert code in (ROOT / "docs/economy.md").read_text()


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        ("Deal(0)", "below its ask"),
        ("Deal(meeting.ask, fee=1e6)", "above its bid"),
        ("setattr(meeting.buyer, 'budget', 7)", "budgets that began at 0"),
    ],
)
def test_conformance_finds_an_unfair_price_rule(answer, fault):
    price_rule(answer)
    assert fault in " ".join(conformance.check("mine:Mine").values())


@pytest.mark.parametrize(
    ("write", "answer", "fault"),
    [
        (price_rule, "5", "must return a Deal or None"),
        (price_rule, "Deal(-1)", "from 0 up"),
        (price_rule, "Deal(1, float('nan'))", "from 0 up"),
        (price_rule, "1 / 0", "the price rule raised ZeroDivisionError"),
        (pairing_rule, "None", "must return pairs"),
        (pairing_rule, "[(0, len(waiting))]", "not two places"),
        (pairing_rule, "[0, 1]", "not two places"),
        (pairing_rule, "[(0, 1), (1, 0)]", "used place 0 twice"),
    ],
)
def test_a_wrong_answer_is_named(write, answer, fault):
    with pytest.raises(pe_lab.Failure, match=re.escape(fault)):
        pe_lab.simulate(pe_lab.load("paper", SHORT | write(answer)))


@pytest.mark.parametrize(
    ("method", "fault"), [("price(self)", "one argument"), ("cost(self, m)", "lacks the method")]
)
def test_a_missing_or_misshapen_method_is_named(method, fault):
    with pytest.raises(pe_lab.Failure, match=fault):
        pe_lab.simulate(pe_lab.load("paper", SHORT | price_rule("None", method)))


def test_a_rule_beside_its_scenario_is_found_from_elsewhere():
    Path("study").mkdir()
    shutil.copy(ROOT / "docs/examples/taxed.py", "study")
    text = (ROOT / "topologies/mixed.toml").read_text()
    Path("study/mine.toml").write_text(text + '[router]\nprice_rule = "taxed:TaxedSplit"\n')
    assert pe_lab.simulate(pe_lab.load("study/mine.toml", SHORT))["trades"] > 0


def test_a_deal_that_the_buyer_cannot_pay_is_passed_over():
    settings = SHORT | price_rule("Deal(600, fee=600)") | {"money.min_budget": -1}
    assert pe_lab.simulate(pe_lab.load("paper", settings))["trades"] == 0


def test_the_log_has_every_fee_that_the_market_takes():
    scenario = pe_lab.load("mixed", {"router.discipline": "market", "duration": "3s"})
    result = pe_lab.simulate(scenario, out="out", log=True)
    rows = list(csv.DictReader(Path("out/trades.csv").read_text().splitlines()))
    assert {row["reason"] for row in rows} == {"swap", "hold", "room"}
    assert sum(float(row["fee"]) for row in rows) == pytest.approx(result["money"]["fees"])


def test_the_router_finds_a_price_when_sellers_ask_nothing():
    settings = {"duration": "6s", "router.price_rule": "posted", "flow.economy.ask_factor": 0}
    found, fixed = sim("paper", settings), sim("paper", settings | {"router.posted_price": "1/ms"})
    assert found["wealth_rate"] > 0.99 * fixed["wealth_rate"] > 500


def test_a_fee_is_not_held_against_what_the_seller_may_keep():
    rule = price_rule("Deal(0, 5) if meeting.bid > meeting.ask + 5 else None")
    assert sim("paper", SHORT | rule | {"money.max_budget": 0})["trades"] > 1000
