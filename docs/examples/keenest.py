"""A pairing rule: the packet with the highest cost of delay meets the first that has a lower."""

from collections.abc import Sequence

from pe_router.queues import PairingRule, Trader


class KeenestFirst(PairingRule):
    def pairs(self, waiting: Sequence[Trader]) -> list[tuple[int, int]]:
        costs = [trader.delay_cost for trader in waiting]
        for back in sorted(range(len(costs)), key=lambda place: -costs[place]):
            for front in range(back):
                if waiting[front].trades and costs[front] < costs[back]:
                    return [(front, back)]
        return []
