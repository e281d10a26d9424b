"""How a market tells of its trades. This one ignores them."""

from pe_router.economy.trader import Trader


class TradeObserver:
    def traded(self, seller: Trader, buyer: Trader, front: int, back: int, now: int) -> None:
        """The two swapped these positions (1 is next to be served), for `seller.price`.

        What the buyer paid beyond that was the router's fee.
        """

    def wants_each_trade(self, now: int) -> bool:
        """If False, a market may report many trades in one call of `passed`."""
        return True

    def passed(self, buyer: Trader, sellers: int, now: int) -> None:
        """The buyer passed so many packets, and paid the router its last price for each."""

    def charged(self, payer: Trader, position: int, reason: str, now: int) -> None:
        """The packet has paid the router, to "hold" its place or for "room" in the queue."""

    def wants_places(self, now: int) -> bool:
        """Asked before a round's trading. If True, `saw_place` is called from front to back."""
        return False

    def saw_place(self, trader: Trader) -> None:
        pass
