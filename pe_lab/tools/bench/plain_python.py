"""The paper's five-business case as one would first write it: the simulator's yardstick."""

import random
from dataclasses import dataclass


@dataclass(slots=True)
class _Packet:
    value: int
    cost: int
    delay: int
    budget: float = 0.0


def wealth_rate(rounds: int, q: int = 100, deadline: int = 400) -> float:
    draw = random.Random(1)
    queue = [_Packet(*((1000, 4) if n % 20 == 0 else (500, 1)), n + 1) for n in range(q)]
    places, wealth = list(range(1, q)), 0
    for _ in range(rounds):
        draw.shuffle(places)
        for front, back in zip(places[::2], places[1::2], strict=False):
            if front > back:
                front, back = back, front
            seller, buyer, gap = queue[front], queue[back], back - front
            ask = (seller.value + seller.budget) * gap / seller.delay
            bid = (buyer.value + buyer.budget) * gap / buyer.delay
            if bid > ask and seller.delay + gap <= deadline:
                seller.budget += (ask + bid) / 2
                buyer.budget -= (ask + bid) / 2
                seller.delay += gap
                buyer.delay -= gap
                queue[front], queue[back] = buyer, seller
        served = queue.pop(0)
        wealth += max(served.value - served.cost * served.delay, 0)
        queue.append(_Packet(served.value, served.cost, q))
    return wealth / rounds
