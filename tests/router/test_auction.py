"""The `market` discipline, against orders and prices worked out by hand.

A full packet takes 1 ms here, so a cost of 1000 a second is 1000 thousandths a place.
"""

import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pe_lab
from pe_router.economy.packet import Packet, Profile
from pe_router.economy.terms import MoneyRules, Terms
from pe_router.queues.control_law import WorkingTarget
from support.core import MS, assert_balanced, drain, make_link, sim

OFF = dict.fromkeys(("trade_on_arrival", "admit_by_value", "control_queue"), False)


def terms(value=500, cost=1, **more):
    return Terms(value * 1000, cost * 1000, **more)


def serve(packets, rules=None, **queue):
    """Offer the packets at once, behind one in service. Gives each flow's money, as they leave."""
    link = make_link(rules, discipline="market", **queue)
    for packet in [Packet(flow=99), *packets]:
        link.arrive(packet, 0)
    left = [(packet.flow, packet.budget) for packet, _ in drain(link)][1:]
    return left, link.meter.bank.read()


def flows(*declared):
    return [Packet(flow=flow, terms=each) for flow, each in enumerate(declared)]


def test_a_newcomer_pays_the_losses_of_those_it_passes_and_a_holder_that_of_the_one_it_stops():
    left, bank = serve(flows(terms(cost=9), terms(cost=2), terms(cost=1), terms(cost=5)))
    assert left == [(0, -2000 - 5000), (3, -1000 - 2000), (1, -1000), (2, 0)]
    assert bank["fees"] == 11_000


@pytest.mark.parametrize("cost", [3, 30, 300])
def test_a_winners_price_does_not_depend_on_what_it_declares(cost):
    assert serve(flows(terms(cost=2), terms(cost=cost)))[0] == [(1, -2000), (0, 0)]


def test_compensation_passes_a_part_to_the_packet_passed():
    left, bank = serve(flows(terms(cost=2), terms(cost=5)), compensation=0.25)
    assert (left, bank["fees"]) == ([(1, -2000), (0, 500)], 1500)


def test_without_charges_the_order_is_the_same_and_no_money_moves():
    left, _ = serve(flows(terms(cost=2), terms(cost=5)), MoneyRules(min_budget=0), charge=False)
    assert left == [(1, 0), (0, 0)]


@given(st.lists(st.tuples(st.sampled_from([150, 750, 1500]), st.integers(1, 20)), max_size=20))
def test_the_order_is_smiths(jobs):
    packets = [Packet(size, flow, terms(5000, cost)) for flow, (size, cost) in enumerate(jobs)]
    smith = sorted(range(len(jobs)), key=lambda flow: -jobs[flow][1] * 1500 // jobs[flow][0])
    assert [flow for flow, _ in serve(packets)[0]] == smith


def test_a_small_packet_behind_its_own_flow_does_not_bar_the_way():
    packets = [Packet(1500, 0, terms()), Packet(100, 0, terms()), Packet(1500, 1, terms(cost=4))]
    assert [flow for flow, _ in serve(packets)[0]] == [1, 0, 0]


def test_a_packet_without_values_is_passed_and_dropped_for_nothing():
    left, _ = serve(flows(None, None, terms()), capacity=3)
    assert left == [(2, 0), (1, 0)]


def test_a_full_queue_loses_its_least_value_and_those_spared_pay_that_once():
    declared = terms(900), terms(100), terms(300), terms(800), terms(700)
    left, bank = serve(flows(*declared), capacity=4, trade_on_arrival=False)
    assert left == [(0, -300_000), (3, -300_000), (4, -300_000)]
    assert bank["forfeited"] == -100_000  # which the second loser paid to outlast the first


def test_what_a_packet_cannot_pay_for_it_does_not_get():
    poor, rich = terms(9000, 90, budget=500), terms(budget=10**6)
    left, _ = serve(flows(rich, poor), MoneyRules(min_budget=0))
    assert left == [(0, 10**6 - 500), (1, 500)]
    assert serve(flows(rich, poor), MoneyRules(min_budget=0), capacity=2)[0][0][0] == 0


def test_a_source_spends_no_more_than_its_credit():
    link = make_link(MoneyRules(credit_limit=2500), discipline="market")
    profile = Profile(account=link.meter.bank.account("liar"))
    for packet in [*flows(*[terms()] * 6), Packet(1500, 9, terms(cost=50), profile)]:
        link.arrive(packet, 0)
    assert [packet.flow for packet, _ in drain(link)] == [0, 1, 2, 3, 9, 4, 5]
    assert profile.account.credit == 500


def test_a_packet_with_a_hard_deadline_buys_its_way_to_meet_it():
    urgent = Terms(500_000, 0, 3 * MS, hard_deadline=True)
    assert serve(flows(*[terms()] * 8, urgent))[0][0] == (8, -8000)


def run(name, **router):
    settings = {f"router.{key}": value for key, value in router.items()}
    result = sim(name, {"router.discipline": "market"} | settings)
    assert_balanced(result)
    return result


def test_with_every_part_off_it_is_a_fifo():
    assert run("mixed", **OFF)["flows"] == run("mixed", discipline="fifo")["flows"]


def test_it_brings_more_wealth_than_smiths_rule_or_codel_alone():
    rivals = [run("mixed", discipline=name)["wealth_rate"] for name in ("smith", "codel")]
    assert run("mixed")["wealth_rate"] > 1.02 * max(rivals)


def test_distant_flows_starve_only_under_window_prices():
    alone = OFF | {"trade_on_arrival": True}
    assert run("distances", **alone)["fairness"] > 0.9
    assert run("distances", **alone, price_by_cost=False)["fairness"] < 0.7


def test_fiat_money_that_is_paid_comes_round_again():
    result = run("fiat", control_queue=False)  # dropped packets' money would fill the treasury too
    assert result["fiat"]["imbalance"] == 0
    assert result["trades"] > 1000
    assert result["fiat"]["router"] < result["fiat"]["issued"] / 2


@pytest.mark.parametrize("ecn", [False, True])
def test_flows_that_respond_see_a_short_queue_and_lose_packets_only_without_ecn(ecn):
    flow = {
        "name": "a",
        "kind": "aimd",
        "count": 2,
        "ecn": ecn,
        "max_value": 5,
        "delay_cost": "1/s",
    }
    result = run({"duration": "10s", "warmup": "3s", "link": {"delay": "10ms"}, "flow": [flow]})
    (got,) = result["flows"]
    assert got["delay_ms"]["mean"] < 10 + 10
    assert (got["dropped"] == 0) == ecn


def test_an_overload_is_cut_to_three_targets():
    scenario = {"duration": "4s", "warmup": "2s", "flow": [{"name": "a", "rate": "36mbit"}]}
    assert run(scenario, target="5ms")["links"][0]["mean_queue"] == pytest.approx(15, abs=3)


def test_the_working_target_gains_the_idle_time_after_a_signal_and_loses_a_quarter_at_each():
    target = WorkingTarget(least=2 * MS, interval=100 * MS)
    target.idled(0, 50 * MS)  # no signal caused this
    assert target.time == 2 * MS
    target.signalled(1000 * MS)
    assert target.time == 2 * MS
    target.idled(1050 * MS, 1058 * MS)
    target.idled(1190 * MS, 5000 * MS)  # only 10 ms of it are within two intervals
    assert target.time == 20 * MS
    target.signalled(6000 * MS)
    assert target.time == 15 * MS
    target.idled(6000 * MS, 6200 * MS)
    assert target.time == 100 * MS


def test_one_flow_on_a_long_path_keeps_the_link_busier_than_under_codel():
    flow = {"name": "a", "kind": "aimd", "max_value": 500, "delay_cost": "1/ms"}
    scenario = {"duration": "30s", "warmup": "10s", "link": {"delay": "30ms"}, "flow": [flow]}
    market, codel = (run(scenario, discipline=name)["flows"][0] for name in ("market", "codel"))
    assert codel["throughput_bps"] < 0.9 * 12e6 < market["throughput_bps"]


def test_a_link_that_stays_busy_has_a_shorter_queue_than_under_codel():
    market, codel = (run("distances", discipline=name) for name in ("market", "codel"))
    assert market["links"][0]["mean_queue"] < 0.75 * codel["links"][0]["mean_queue"]
    assert market["wealth_rate"] > codel["wealth_rate"]


def overloaded(a, b, **tables):
    """Two streams that offer 16 Mbit/s to a link of 12."""
    stream = {"rate": "8mbit", "arrivals": "poisson", "delay_cost": "1/ms", "max_value": 500}
    flows = [stream | {"name": "a"} | a, stream | {"name": "b", "from": "left2"} | b]
    return {"duration": "2s", "router": {"discipline": "market"}, "flow": flows} | tables


def test_a_smaller_packet_on_the_losers_terms_pays_for_its_room():
    link = make_link(discipline="market", capacity=3, trade_on_arrival=False)
    for packet in (Packet(flow=9), Packet(1500, 0, terms()), Packet(750, 1, terms())):
        link.arrive(packet, 0)
    link.arrive(Packet(1500, 2, terms(cost=7)), 0)
    assert {packet.flow: packet.budget for packet, _ in drain(link)} == {9: 0, 0: 0, 1: -250_000}


def test_no_packet_is_booked_a_payment_that_it_could_not_make():
    money = {"credit_limit": 600, "allowance": "20/ms"}
    data = overloaded({"max_value": 1000, "delay_cost": "2/ms"}, {}, money=money)
    assert_balanced(pe_lab.simulate(pe_lab.from_dict(data), "out", log=True))
    rows = pandas.read_csv("out/trades.csv").query("reason == 'room'")
    assert len(rows) > 100
    assert rows.fee.min() > 0


def test_a_budget_of_ones_own_is_confiscated_before_it_can_buy_room():
    data = overloaded({"max_value": 1000, "budget": 100}, {}, money={"credit_limit": 1e6})
    money = sim(data)["money"]
    assert money["confiscated"] == money["issued"] > 0


def test_fiat_money_that_nobody_issued_buys_nothing():
    forged = Packet(flow=1, terms=terms(cost=9, pays_fiat=True))
    forged.fiat = 10**9
    left, _ = serve([Packet(flow=0, terms=terms()), forged])
    assert [flow for flow, _ in left] == [0, 1]


def test_fiat_paid_to_the_router_counts_as_paid():
    settings = {"router.discipline": "market", "duration": "2s", "warmup": "0s"}
    result = pe_lab.simulate(pe_lab.load("fiat", settings), "out", log=True)
    rows = pandas.read_csv("out/trades.csv").query("0 < time_s <= 2")
    assert result["fiat"]["paid"] == pytest.approx((rows.price + rows.fee).sum())
    assert result["fiat"]["paid"] > 1000


@pytest.mark.parametrize(
    ("switch", "key", "value"),
    [("trade_on_arrival", "flow.a.bid_factor", 3), ("charge", "money.credit_limit", 5)],
)
def test_a_key_that_a_switch_leaves_idle_is_warned_of(switch, key, value):
    data, off = overloaded({"max_value": 900}, {}), {f"router.{switch}": False}
    result = sim(data, off | {key: value})
    assert f"{key} has no effect: router.{switch} is false." in result["warnings"]
    assert result["flows"] == sim(data, off)["flows"]
