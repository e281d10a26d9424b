"""A price rule: the router keeps a part of each trade's surplus, and the two split the rest."""

from pe_router.queues import Deal, Meeting, PriceRule, QueueSettings


class TaxedSplit(PriceRule):
    def __init__(self, settings: QueueSettings) -> None:
        super().__init__(settings)
        self.tax = settings.options.get("tax", 0.2)

    def price(self, meeting: Meeting) -> Deal | None:
        surplus = meeting.bid - meeting.ask
        if surplus < 1:  # less than a thousandth, the smallest coin
            return None
        fee = self.tax * surplus
        return Deal(price=meeting.ask + (surplus - fee) / 2, fee=fee)
