"""Hard deadlines and convex costs: their values, their prices and their trades."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pe_router.economy.inventory import Inventory
from pe_router.economy.packet import Packet
from pe_router.economy.terms import Terms
from pe_router.economy.trader import Trader
from support.core import MS, drain, make_link

CHEAP = Terms(500_000, 1000)
times = st.integers(1, 200 * MS)
curves = st.sampled_from([{"hard_deadline": True}, {"exponent": 1.5}, {"exponent": 4}])
curved = st.builds(
    lambda curve, deadline, window, budget: Terms(
        1_000_000, 10_000, deadline, window_based=window, budget=budget, **curve
    ),
    curves,
    st.integers(1, 100 * MS),
    st.booleans(),
    st.integers(-300_000, 300_000),
)


def due(milliseconds):
    return Terms(1_000_000, 0, milliseconds * MS, hard_deadline=True)


def worth(terms, delay):
    """The manual's formula."""
    if delay > terms.deadline:
        return 0
    if terms.hard_deadline:
        return terms.max_value
    life = terms.max_value / terms.delay_cost * 1e6
    return max(terms.max_value * (1 - (delay / life) ** terms.exponent), 0)


def utility(terms, delay, money=0):
    benefit = worth(terms, delay) + terms.budget + money
    return benefit / delay * MS if terms.window_based else benefit


def served(all_terms, periods=200, seed=1):
    """Each packet as it leaves, in the order of arrival. They come at once, and take 1 ms each."""
    link = make_link(discipline="trade", trading_periods=periods, seed=seed)
    packets = [Packet(1500, flow, terms) for flow, terms in enumerate(all_terms)]
    for packet in packets:
        link.arrive(packet, 0)
    drain(link)
    return packets


def test_the_curves_have_the_manuals_values():
    convex = Inventory(Terms(1_000_000, 10_000, exponent=2))
    assert [convex.value(ms * MS) for ms in (0, 50, 100, 150)] == [1_000_000, 750_000, 0, 0]
    assert [Inventory(due(40)).value(40 * MS + late) for late in (0, 1)] == [1_000_000, 0]


@given(curved, times, times)
def test_a_true_price_leaves_the_utility_as_it_was(terms, one, other):
    early, late = min(one, other), max(one, other)
    trader = Trader(terms)
    if ask := trader.cost_of_loss(early, late - early):
        assert utility(terms, late, ask) == pytest.approx(utility(terms, early), abs=1e-3)
    else:
        assert utility(terms, late) >= utility(terms, early) - 1e-3
    if bid := trader.worth_of_gain(late, late - early):
        assert utility(terms, early, -bid) == pytest.approx(utility(terms, late), abs=1e-3)
    else:
        assert utility(terms, early) <= utility(terms, late) + 1e-3


@given(curved, times, times)
def test_the_quotes_turn_no_good_trade_away(terms, one, other):
    early, late = min(one, other), max(one, other)
    trader, gap = Trader(terms), late - early
    assert trader.worth_of_gain(late, gap) <= trader.top_price(late) * gap + 1e-3
    if late <= terms.deadline:
        assert trader.cost_of_loss(early, gap) >= trader.unit_price(early) * gap - 1e-3


def test_a_late_packet_buys_the_gain_that_saves_it():
    saved = served([CHEAP] * 9 + [due(2)])[-1]
    # It passes from 10 ms to 2: the seller asks 8 and it bids 1000, and they split the difference.
    assert (saved.delay, saved.budget) == (2 * MS, -504_000)


def test_a_packet_that_nothing_can_save_pays_nothing():
    lost = served([CHEAP] * 9 + [due(1)])[-1]
    assert (lost.delay, lost.budget) == (10 * MS, 0)


def test_a_packet_sells_all_its_slack_cheaply_and_no_more():
    seller = served([CHEAP, due(7)] + [CHEAP] * 10)[1]
    # It asks nothing for 5 ms, and gets half of the 1 a millisecond that the buyers bid.
    assert (seller.delay, seller.budget) == (7 * MS, 2500)


def test_a_convex_cost_buys_only_while_its_slope_is_above_the_sellers():
    # The loss is d²/10, whose slope is 1 at 5 ms. So there it stays, from either side.
    convex = Terms(1_000_000, 10_000, exponent=2)
    assert served([CHEAP] * 19 + [convex])[-1].delay == 5 * MS
    assert served([CHEAP, convex] + [CHEAP] * 18)[1].delay == 5 * MS


@given(st.lists(curved | st.just(CHEAP), min_size=3, max_size=30), st.integers(0, 99))
def test_nobody_ends_worse_off_than_in_a_fifo_and_no_money_is_made(all_terms, seed):
    packets = served(all_terms, periods=3, seed=seed)
    assert sum(packet.budget for packet in packets) == sum(terms.budget for terms in all_terms)
    for place, (terms, packet) in enumerate(zip(all_terms, packets, strict=True), 1):
        traded = utility(terms, packet.delay, packet.budget - terms.budget)
        assert traded >= utility(terms, place * MS) - 1e-3
