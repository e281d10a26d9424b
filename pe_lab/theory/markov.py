"""The exact Markov chain of a small economy (the paper's Scenario 1).

This is a second statement of the model, in fractions, that shares no code with the market. The
simulator is held against it. A state is the economy just before a round's trading: the queue, as
(flow, projected delay, budget) from position 0 on, and the failed packets, as (flow, rounds left).
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import permutations
from math import ceil, floor

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from pe_hosts.flows.window import WindowFlow
from pe_lab.scenario.load import Source, as_scenario
from pe_lab.scenario.plan import Plan, make_plan
from pe_router.economy.terms import NEVER_SELL, UNIT, MoneyRules
from pe_router.errors import BadInput
from pe_router.link.impairments import cells_of

MAX_PACKETS = 6
MAX_STATES = 100_000

Waiting = tuple[int, int, int]
Queue = tuple[Waiting, ...]
State = tuple[Queue, tuple[tuple[int, int], ...]]


@dataclass(frozen=True)
class Chain:
    states: list[State]
    transitions: sparse.csr_array
    irreducible: bool
    aperiodic: bool
    stationary: NDArray[np.float64]
    """If the chain is not irreducible, the long-run distribution from a zero state."""
    delay_rounds: dict[str, float | None]
    """Each flow's mean delay, with its failures."""
    wealth_rate: float

    @property
    def ergodic(self) -> bool:
        return self.irreducible and self.aperiodic


@cache
def _pairings(places: tuple[int, ...]) -> list[tuple[tuple[int, int], ...]]:
    """Every way to pair the places. If they are odd in number, one sits out."""
    if len(places) < 2:
        return [()]
    first, rest = places[0], places[1:]
    ways = list(_pairings(rest)) if len(places) % 2 else []
    for partner in rest:
        others = tuple(place for place in rest if place != partner)
        ways += [((first, partner), *pairs) for pairs in _pairings(others)]
    return ways


class _Model:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.flows = plan, plan.flows
        link = plan.links[0].settings
        self.rules, self.share = link.rules, Fraction(link.queue.seller_share)
        self.periods = link.queue.trading_periods if link.queue.discipline == "trade" else 0
        self.trade = cache(self._trade)

    def cost(self, flow: int, declared: bool = True) -> Fraction:
        terms = self.flows[flow].terms if declared else self.flows[flow].truth
        return Fraction(terms.delay_cost if terms else 0) * self.plan.round / 10**6

    def value(self, flow: int, delay: int, declared: bool = True) -> Fraction:
        terms = self.flows[flow].terms if declared else self.flows[flow].truth
        if terms is None or delay * self.plan.round > terms.deadline:
            return Fraction(0)
        return max(terms.max_value - self.cost(flow, declared) * delay, Fraction(0))

    def _price(self, packet: Waiting, gap: int) -> Fraction:
        flow, delay, budget = packet
        terms = self.flows[flow].terms
        if terms.window_based:
            return Fraction(max(terms.max_value + budget, 0) * gap, delay)
        return self.cost(flow) * gap

    def _trade(self, seller: Waiting, buyer: Waiting, gap: int) -> tuple[Waiting, Waiting]:
        """Who is in front afterwards, and who behind."""
        selling, buying = self.flows[seller[0]].terms, self.flows[buyer[0]].terms
        late = (seller[1] + gap) * self.plan.round > selling.deadline
        if late or selling.ask_percent == NEVER_SELL:
            return seller, buyer
        worth = self._price(buyer, gap)
        if not self.value(*buyer[:2]):
            saved = Fraction(buyer[2] * gap, buyer[1]) if buying.window_based else 0
            worth = min(worth, self.value(buyer[0], buyer[1] - gap) + saved)
        ask = ceil(self._price(seller, gap) * selling.ask_percent / 100)
        bid = floor(worth * buying.bid_percent / 100)
        bid = min(bid, buyer[2] - self.rules.min_budget, self.rules.max_budget - seller[2])
        if bid <= ask:
            return seller, buyer
        price = floor(ask + self.share * (bid - ask))
        return (buyer[0], buyer[1] - gap, buyer[2] - price), (
            seller[0],
            seller[1] + gap,
            seller[2] + price,
        )

    def _traded(self, start: Queue) -> dict[Queue, float]:
        outcomes = {start: 1.0}
        ways = _pairings(tuple(range(1, len(start))))
        for _ in range(self.periods):
            before, outcomes = outcomes, defaultdict(float)
            for queue, chance in before.items():
                for pairs in ways:
                    after = list(queue)
                    for front, back in pairs:
                        after[front], after[back] = self.trade(
                            queue[front], queue[back], back - front
                        )
                    outcomes[tuple(after)] += chance / len(ways)
        return outcomes

    def failures(self, flow: int) -> list[tuple[int, float]]:
        """Each extra delay that may follow a packet's service, with its chance."""
        chance, longest = self.flows[flow].failure_probability, self.flows[flow].failure_rounds
        return [(0, 1 - chance)] + [(n + 1, chance / longest) for n in range(longest) if chance]

    def entered(self, queue: Queue, flows: Sequence[int]) -> list[Queue]:
        return [
            queue
            + tuple(
                (f, len(queue) + n + 1, self.flows[f].terms.budget) for n, f in enumerate(order)
            )
            for order in permutations(flows)
        ]

    def successors(self, state: State) -> Iterator[tuple[State, float]]:
        queue, failed = state
        for pause, pause_chance in self.failures(queue[0][0]) if queue else [(0, 1.0)]:
            away = [(flow, left - 1) for flow, left in failed] + [
                (f, pause) for f, _, _ in queue[:1]
            ]
            still_away = tuple(sorted(entry for entry in away if entry[1]))
            for traded, chance in self._traded(queue).items():
                orders = self.entered(traded[1:], [flow for flow, left in away if not left])
                for after in orders:
                    yield (after, still_away), pause_chance * chance / len(orders)


def _check(plan: Plan) -> None:
    link = plan.links[0].settings
    plain = (
        not (len(plan.links) > 1 or plan.fiat or link.trace or link.schedule or cells_of(link))
        and not plan.classes
        and link.queue.discipline in ("trade", "fifo")
        and link.queue.price_rule == "split"
        and link.queue.pairing in ("uniform", "pipelined")
        and link.rules == MoneyRules(link.rules.min_budget, link.rules.max_budget)
        and all(
            (flow.logic, flow.window, flow.size) == (WindowFlow, 1, link.queue.packet_size)
            and (flow.start, flow.stop, flow.off) == (0, plan.duration, 0)
            and not flow.transfers
            and (flow.terms.linear and not flow.strategy)
            for flow in plan.flows
        )
    )
    if not plain or not plan.flows:
        raise BadInput(
            "the chain is of the paper's Scenario 1: steady window flows of window 1 and one size, "
            "with fixed, linear values, under the paper's trade or fifo, on one plain link with no "
            "delay, classes, fees or fiat money"
        )
    if sum(flow.count for flow in plan.flows) > min(MAX_PACKETS, link.queue.full_packets()):
        raise BadInput(f"the chain takes at most {MAX_PACKETS} packets, which must fit the queue")


def markov_chain(scenario: Source) -> Chain:
    """Build the chain of all states that a zero state leads to, and solve it."""
    plan = make_plan(as_scenario(scenario))
    _check(plan)
    model = _Model(plan)
    packets = [flow.session for flow in plan.flows for _ in range(flow.count)]
    states: list[State] = [(model.entered((), packets)[0], ())]
    numbers = {states[0]: 0}
    rows, columns, chances = [], [], []
    for row, state in enumerate(states):  # which grows as we go
        for after, chance in model.successors(state):
            if numbers.setdefault(after, len(states)) == len(states):
                states.append(after)
            rows.append(row)
            columns.append(numbers[after])
            chances.append(chance)
        if len(states) > MAX_STATES:
            raise BadInput(
                f"the chain has over {MAX_STATES} states: use fewer packets, shorter deadlines, "
                'or pricing = "rate"'
            )
    places = np.array(rows, np.int32), np.array(columns, np.int32)  # all that SciPy < 1.15 takes
    matrix = sparse.csr_array((chances, places), shape=(len(states), len(states)))
    steps = csgraph.shortest_path(matrix, unweighted=True, indices=0).astype(int)
    stationary = _stationary(matrix)
    served, delay, wealth = np.zeros(len(plan.flows)), np.zeros(len(plan.flows)), 0.0
    for (queue, _), share in zip(states, stationary, strict=True):
        for flow, waited, _ in queue[:1]:
            for pause, chance in model.failures(flow):
                served[flow] += share * chance
                delay[flow] += share * chance * (waited + pause)
                wealth += share * chance * float(model.value(flow, waited + pause, declared=False))
    return Chain(
        states,
        matrix,
        irreducible=csgraph.connected_components(matrix, connection="strong")[0] == 1,
        aperiodic=bool(np.gcd.reduce(steps[rows] + 1 - steps[columns]) == 1),
        stationary=stationary,
        delay_rounds={
            flow.name: float(delay[n] / served[n]) if served[n] else None
            for n, flow in enumerate(plan.flows)
        },
        wealth_rate=float(wealth / UNIT),
    )


def _stationary(matrix: sparse.csr_array) -> NDArray[np.float64]:
    """Solve π = πP by iteration. Standing still half the time makes a periodic chain settle too."""
    forward = matrix.T.tocsr()
    shares = np.zeros(matrix.shape[0])
    shares[0] = 1
    for _ in range(1_000_000):
        after = forward @ shares
        if np.abs(after - shares).sum() < 1e-13:
            return shares
        shares = (shares + after) / 2
    raise BadInput("the chain mixes too slowly to solve: raise failure_probability")
