"""`market` passes over stretches of a long queue, and decides what a walk over it would."""

from random import Random

import pytest

from pe_router.economy.packet import Packet, Profile
from pe_router.economy.terms import MoneyRules, Terms, worthless_after
from support.core import MS, drain, make_link


def some_terms(random):
    value, cost = (
        random.choice([300_000, 300_000, 700_001]),
        random.choice([1000, 1000, 3333.3, 9000]),
    )
    curve = random.choice([{}, {}, {}, {"hard_deadline": True}, {"exponent": 2.0}])
    deadline = random.choice([worthless_after(value, cost), 30 * MS, 90 * MS, 2000 * MS])
    bid = random.choice([100, 100, 100, 100, 250, 0])
    more = {"window_based": random.random() < 0.5, "pays_fiat": random.random() < 0.1}
    return Terms(value, cost, deadline, bid_percent=bid, **curve, **more)


def happenings(seed, discipline, packets=450):
    """All that a random overload comes to. A full packet takes 1 ms."""
    random = Random(seed)
    rules = MoneyRules(
        min_budget=random.choice([-(2**31) + 1, -(2**31) + 1, -400_000, -40_000]),
        credit_limit=random.choice([None, None, 10**9, 5_000_000]),
        allowance=5e7,
        exchange_rate=0.7,
        has_fiat=True,
    )
    link = make_link(
        rules,
        {"schedule": random.choice([(), [(70 * MS, 7e6), (140 * MS, 15e6)]])},
        discipline=discipline,
        capacity=random.choice([60, 120, 400]),
        byte_limit=random.choice([0, 0, 90_000]),
        target=MS,
        interval=random.choice([10, 20, 500]) * MS,
        charge=random.random() < 0.9,
        trade_on_arrival=random.random() < 0.85,
        price_by_cost=random.random() < 0.85,
        compensation=random.choice([0, 0, 0, 0, 0.3]),
    )
    bank = link.meter.bank
    if discipline != "market":
        link.discipline.bank = bank
    kinds = [some_terms(random) if random.random() < 0.85 else None for _ in range(3)]
    flows = [
        (
            random.choice(kinds),
            Profile(
                account=bank.account(random.choice("ab")), host_delay=random.choice([0, 9 * MS])
            ),
            random.choice([[1500], [1500], [500], [1500] * 9 + [100, 777]]),
            random.random() < 0.4,
        )
        for _ in range(random.choice([2, 3, 12]))
    ]
    now, sent, left = 0, [], []
    for _ in range(packets):
        now += round(random.expovariate(2.5) * MS)
        left += drain(link, now)
        flow = min(random.randrange(len(flows)), random.randrange(len(flows)))
        terms, profile, sizes, ecn = flows[flow]
        sent.append(Packet(random.choice(sizes), flow, terms, profile, ecn))
        if terms and terms.pays_fiat:
            sent[-1].fiat = 200_000
        if random.random() < 0.05:
            sent[-1].price = 7  # from an earlier router
        link.arrive(sent[-1], now)
    left += drain(link)
    books, trades = bank.read(), link.meter.trades.read()
    totals = books["fees"], books["treasury"], trades["all_trades"], trades["fiat_paid"]
    if discipline != "market":
        plain = link.discipline
        totals = plain.fees, books["treasury"] + plain.treasury, plain.trades, plain.fiat_paid
    return (
        [(packet.number, time) for packet, time in left],
        [(packet.budget, packet.fiat, packet.price, packet.congested) for packet in sent],
        [account.credit for account in bank.accounts.values()],
        totals,
    )


@pytest.mark.parametrize("seed", range(24))
def test_every_decision_and_payment_is_that_of_a_walk_over_the_queue(seed):
    assert happenings(seed, "market") == happenings(seed, "support.plain_market:PlainMarket")


LINEAR = [Terms(10**8, 10), Terms(4 * 10**8, 40)]
HARD = [Terms(value, 0, 10**11, hard_deadline=True) for value in (10**6, 4 * 10**6)]
OVERLOADS = {
    "linear values": (LINEAR, {}),
    "hard deadlines": (HARD, {}),
    "values that run out": ([Terms(10**5, 1000), Terms(10**8, 4000)], {}),
    "a convex buyer": ([Terms(10**8, 1), Terms(10**9, 4000, exponent=1.1)], {}),
    "mixed sizes with no values": ([None, LINEAR[1]], {}),
    "values that differ only in V": ([LINEAR[0], Terms(4 * 10**8, 10)], {}),
    "accounts": (LINEAR, {"credit_limit": 10**15}),
}


@pytest.mark.parametrize("name", OVERLOADS)
def test_a_queue_ten_times_as_long_takes_less_than_twice_the_work_for_a_packet(name):
    terms, rules = OVERLOADS[name]

    def looks(capacity):
        link = make_link(
            MoneyRules(**rules), discipline="market", capacity=capacity, interval=10**12
        )
        profiles = [Profile(account=link.meter.bank.account(source)) for source in "abc"]
        random, survey, before = Random(1), link.discipline.auction.survey, 0
        for number in range(3 * capacity + 1000):
            if number == 3 * capacity:
                before = survey.looks
            flow = random.randrange(12)
            own = terms[flow % 4 == 0]
            size = 1500 if own else random.randint(1300, 1500)
            drain(link, number * MS // 2)
            link.arrive(Packet(size, flow, own, profiles[flow % 3]), number * MS // 2)
        assert link.backlog == capacity
        return survey.looks - before

    assert 0 < looks(4000) < 2 * looks(400)
