"""What the core does in corners that whole runs seldom reach."""

import pytest

from pe_hosts.flows.messages import Ack
from pe_hosts.flows.send_meter import SendMeter
from pe_hosts.flows.spec import TeamSpec
from pe_hosts.flows.wallet import Team, TeamWallet
from pe_router.base.arena import Arena
from pe_router.base.heap import TimeHeap
from pe_router.economy.bank import MAX_ACCOUNTS, Bank
from pe_router.economy.inventory import Inventory
from pe_router.economy.packet import Packet
from pe_router.economy.terms import MoneyRules
from pe_router.meters.period import Period
from support.core import ECONOMY, MS, drain, make_link


def fill(link, count, terms=None):
    for flow in range(count):
        link.arrive(Packet(1500, flow, terms), 0)


def test_a_new_rate_starts_with_the_next_packet():
    link = make_link()
    fill(link, 3)
    link.change_rate(6e6)
    assert [time for _, time in drain(link)] == [1 * MS, 3 * MS, 5 * MS]


def test_a_packet_that_cannot_be_sent_is_a_drop_and_forfeits_its_budget():
    link, packet = make_link(), Packet(1500, 0, ECONOMY)
    packet.budget = 700
    link.arrive(packet, 0)
    link.advance(MS)
    link.not_sent(link.depart(), MS)
    assert link.meter.totals()["dropped"] == 1
    assert link.meter.bank.read()["forfeited"] == 700


def test_a_stall_of_an_idle_link_delays_the_wire_but_not_later_packets():
    link = make_link(link={"delay": 10 * MS})
    fill(link, 1)
    link.advance(2 * MS)
    link.stall(2 * MS, 7 * MS)
    link.arrive(Packet(1500), 8 * MS)
    assert [time for _, time in drain(link)] == [16 * MS, 19 * MS]


@pytest.mark.parametrize(("credit", "fees", "trades"), [(499, 0, False), (500, 500, True)])
def test_an_entry_fee_is_paid_only_within_the_sources_credit(credit, fees, trades):
    link = make_link(MoneyRules(entry_fee=1000, credit_limit=credit), capacity=2)
    fill(link, 1)
    packet = Packet(1500, 1, ECONOMY)
    account = packet.profile.account = link.meter.bank.account("source")
    try:
        link.arrive(packet, 0)
    finally:
        packet.profile.account = None
    assert (link.meter.bank.read()["fees"], packet.trades) == (fees, trades)
    assert account.credit == credit - fees


def test_sources_past_the_limit_share_one_account():
    bank = Bank(MoneyRules(credit_limit=1), Arena())
    first = bank.account("0")
    bank.accounts.update(dict.fromkeys(map(str, range(1, MAX_ACCOUNTS))))
    assert bank.account("late") is bank.account("later") is not first
    assert bank.account("0") is first


def test_an_empty_heap_refuses_to_pop():
    with pytest.raises(IndexError):
        TimeHeap().pop()


def team_of_two():
    team = Team(TeamSpec(0, 1, supply=100, deposit_limit=120, packet_limit=60))
    meter = SendMeter(Arena(), Period())
    return team, TeamWallet(meter, team, True), TeamWallet(meter, team, False)


def funded(wallet):
    inventory = Inventory()
    wallet.fund(inventory)
    return inventory


def test_only_a_teams_spender_draws_on_its_deposit():
    team, spender, saver = team_of_two()
    assert [funded(wallet).fiat for wallet in (saver, spender, spender, spender)] == [0, 60, 40, 0]
    assert team.holdings() == 0


def test_what_does_not_fit_in_the_deposit_rides_on_with_the_next_packet():
    team, _, saver = team_of_two()
    ack = Ack()
    ack.count, ack.fiat = 1, 50
    saver.collect(ack)
    assert (team.deposit, funded(saver).fiat) == (120, 30)


def test_a_team_surrenders_its_money_only_while_all_its_members_have_failed():
    team, spender, saver = team_of_two()
    spender.fail(0, 10)
    saver.fail(10, 20)
    assert team.resets == 0
    spender.fail(15, 30)
    carrier = funded(saver)
    assert (team.resets, carrier.surrenders, carrier.fiat, team.holdings()) == (1, True, 100, 0)


def test_closing_a_link_leaves_nothing_in_its_queue_server_or_wire():
    link = make_link(link={"delay": 10 * MS})
    fill(link, 5)
    link.advance(2 * MS)
    link.close(2 * MS)
    assert (link.backlog, drain(link)) == (0, [])
    assert link.meter.totals()["dropped"] == 0


@pytest.mark.parametrize(("budget", "kept", "taken"), [(700, 0, 700), (-700, -700, 0)])
def test_confiscation_takes_a_profit_and_leaves_a_debt(budget, kept, taken):
    link, packet = make_link(MoneyRules(confiscate_profit=True)), Packet(1500, 0, ECONOMY)
    packet.budget = budget
    link.arrive(packet, 0)
    drain(link)
    assert (packet.budget, link.meter.bank.read()["confiscated"]) == (kept, taken)
