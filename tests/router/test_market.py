"""Every trade is checked against exact arithmetic, from the definitions of utility."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pe_router.base.arena import Arena
from pe_router.economy.bank import Bank
from pe_router.economy.observer import TradeObserver
from pe_router.economy.packet import Packet
from pe_router.economy.pair_market import PairMarket
from pe_router.economy.terms import MAX_DELAY, MAX_MONEY, MoneyRules, Terms
from support.core import BUSINESS, ECONOMY, MS, drain, make_link

NS_PER_BYTE = 8e9 / 12e6

ordinary = st.builds(
    Terms,
    max_value=st.integers(0, 2_000_000),
    delay_cost=st.sampled_from([0, 10, 1000, 4000, 30_000, 200_000]),
    deadline=st.integers(1, 60).map(lambda rounds: rounds * MS),
    window_based=st.booleans(),
)
extreme = st.builds(
    Terms,
    max_value=st.sampled_from([0, 1, MAX_MONEY]),
    delay_cost=st.sampled_from([0, 1e-40, 1000, 3e38]),
    deadline=st.sampled_from([0, MAX_DELAY]),
    window_based=st.booleans(),
    ask_percent=st.sampled_from([0, 100, 4094]),
    bid_percent=st.sampled_from([0, 100, 4095]),
    budget=st.sampled_from([-MAX_MONEY, 0, MAX_MONEY]),
)
sizes = st.sampled_from([100, 576, 1500, 1500, 9000])


def utility(trader, delay):
    value = max(trader.max_value - Fraction(trader.delay_cost) * delay / 10**6, 0)
    benefit = (value if delay <= trader.deadline else 0) + trader.budget
    return Fraction(benefit) / delay if trader.window_based else benefit


class Auditor(TradeObserver):
    """Keeps its own account of the queue, and holds each trade against it."""

    def __init__(self, rules):
        self.rules, self.trades = rules, 0

    def look(self):
        traders, finish, state = [t for t, _ in self.market.places(1000)], 0, {}
        for trader in traders:
            finish += round(trader.size * NS_PER_BYTE)
            state[trader.flow] = finish, trader.budget, utility(trader, finish)
        assert [delay for _, delay in self.market.places(1000)] == [s[0] for s in state.values()]
        return state

    def traded(self, seller, buyer, front, back, now):
        before, after = self.state, self.look()
        self.state, self.trades = after, self.trades + 1
        assert before.keys() == after.keys()
        assert sum(s[1] for s in before.values()) == sum(s[1] for s in after.values())
        assert after[seller.flow][1] - before[seller.flow][1] == seller.price == -buyer.price >= 0
        assert after[seller.flow][0] <= seller.deadline
        assert after[buyer.flow][0] < before[buyer.flow][0]
        for trader in (seller, buyer):
            assert self.rules.min_budget <= trader.budget <= self.rules.max_budget
            if self.honest:
                assert after[trader.flow][2] >= before[trader.flow][2]
        for flow in before.keys() - {seller.flow, buyer.flow}:
            assert after[flow][0] <= before[flow][0]
            assert after[flow][1] == before[flow][1]


def audit(packets, rules, share=0.5, seed=1, honest=True, periods=20):
    auditor = Auditor(rules)
    market = PairMarket(64, Bank(rules, Arena()), auditor, seed=seed, seller_share=share)
    for flow, (size, terms) in enumerate(packets):
        packet = Packet(size, flow, terms)
        make_link().arrive(packet, 0)  # which decides whether it trades
        market.join(packet)
    market.trade(0, 0, NS_PER_BYTE)
    auditor.market, auditor.honest = market, honest
    auditor.state = auditor.look()
    market.trade(periods, 0, NS_PER_BYTE)
    return auditor


@given(
    st.lists(st.tuples(sizes, st.none() | ordinary | ordinary), min_size=8, max_size=30),
    st.sampled_from([50, 20_000, MAX_MONEY]),
    st.sampled_from([0, 0.3, 0.5, 1]),
    st.integers(0, 1000),
)
def test_no_trade_harms_anyone_or_breaks_a_bound(packets, bound, share, seed):
    audit(packets, MoneyRules(-bound, bound), share, seed)


@given(st.lists(st.tuples(sizes, extreme), min_size=6, max_size=20), st.integers(0, 1000))
def test_extreme_values_overflow_no_price_and_mint_no_money(packets, seed):
    audit(packets, MoneyRules(), seed=seed, honest=False)


def test_the_audit_sees_trades_of_mixed_sizes():
    packets = [(1500, ECONOMY)] * 10 + [(200, Terms(10**9, 10**6, 400 * MS))] * 3
    assert audit(packets, MoneyRules(), periods=50).trades >= 3


@pytest.mark.parametrize(("share", "price"), [(0, 1000), (0.5, 2500), (1, 4000)])
def test_rate_based_prices_are_cost_times_gap(share, price):
    packets = [(1500, Terms(10**6, cost, 400 * MS)) for cost in (1000, 4000)]
    assert [budget for _, budget, _ in audit(packets, MoneyRules(), share).state.values()] == [
        -price,
        price,
    ]


def test_window_based_prices_are_value_times_gap_over_delay():
    # The seller asks 500·1/1, and the buyer bids 3000·1/2.
    packets = [(1500, ECONOMY), (1500, Terms(3_000_000, 4000, 400 * MS, window_based=True))]
    assert audit(packets, MoneyRules(), periods=1).state[0][1] == 1_000_000


@pytest.mark.parametrize("cost", [1000, 333.3, 0.7])
def test_equal_packets_never_swap(cost):
    assert audit([(1500, Terms(10**6, cost, MAX_DELAY))] * 20, MoneyRules()).trades == 0


def test_a_larger_buyer_passes_only_its_neighbour():
    rich, poor = Terms(10**9, 10**6), Terms(10**6, 1)
    assert audit([(100, poor), (1500, rich)], MoneyRules()).trades == 1
    assert audit([(100, poor), (100, None), (1500, rich)], MoneyRules()).trades == 0


def finishes(packets, **queue):
    link = make_link(**queue)
    for size, flow, terms in packets:
        link.arrive(Packet(size, flow, terms), 0)
    return {packet.number: (now, packet) for packet, now in drain(link)}


flows = st.lists(st.tuples(sizes, st.integers(0, 3)), min_size=10, max_size=40)
TERMS = [ECONOMY, ECONOMY, Terms(10**8, 10**5, 400 * MS), None]


@given(flows, st.integers(0, 1000))
def test_keeping_flow_order_reorders_no_flow_and_conserves_money(packets, seed):
    left = finishes([(s, f, TERMS[f]) for s, f in packets], seed=seed, trading_periods=5)
    assert len(left) == len(packets)
    assert sum(packet.budget for _, packet in left.values()) == 0
    for flow in range(4):
        numbers = [number for number, (_, packet) in left.items() if packet.flow == flow]
        assert numbers == sorted(numbers)


@given(flows, st.booleans(), st.integers(0, 1000))
def test_a_bystander_is_late_only_by_the_size_spread_of_flows_kept_in_order(packets, mixed, seed):
    packets = [(size if mixed else 500 * (3 - flow % 3), flow) for size, flow in packets]
    queue = [(size, flow, TERMS[flow]) for size, flow in packets]
    traded, fifo = finishes(queue, seed=seed, trading_periods=5), finishes(queue, discipline="fifo")
    spread = 0
    for flow in range(3):
        own = [size for size, owner in packets if owner == flow] or [0]
        spread += len(own) // 2 * (max(own) - min(own))
    for number, (_, flow) in enumerate(packets):
        if flow == 3:
            assert traded[number][0] - fifo[number][0] <= spread * (NS_PER_BYTE + 1)


def test_a_packet_that_never_trades_takes_its_position_plus_one_rounds():
    left = finishes([(1500, flow, BUSINESS) for flow in range(5)])
    assert [packet.delay for _, packet in left.values()] == [MS, 2 * MS, 3 * MS, 4 * MS, 5 * MS]


def test_packets_that_cannot_trade_draw_no_pairs():
    def trades_after(idle_periods):
        class Log(TradeObserver):
            def traded(self, seller, buyer, front, back, now):
                pairs.append((front, back))

        pairs, market = [], PairMarket(64, Bank(MoneyRules(), Arena()), Log())
        keen = Terms(10**9, 10**6, 400 * MS)
        for terms, periods in (([None] * 20, idle_periods), ([ECONOMY] * 9 + [keen], 50)):
            for flow, each in enumerate(terms):
                packet = Packet(1500, flow, each)
                make_link().arrive(packet, 0)
                market.join(packet)
            market.trade(periods, 0, NS_PER_BYTE)
        return pairs

    assert trades_after(1000) == trades_after(0) != []
