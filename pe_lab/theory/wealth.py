"""The wealth rate of business and economy window flows that keep a link busy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Economy:
    """The defaults are the paper's example. As there, a value may fall below zero."""

    n_b: int = 5
    n_e: int = 95
    v_b: float = 1000
    v_e: float = 500
    c_b: float = 4
    c_e: float = 1
    deadline: float = 400

    def economy_delay(self, business_delay: float) -> float:
        """Economy packets get the rest of the link: n_b/d_b + n_e/d_e = 1."""
        return self.n_e / (1 - self.n_b / business_delay)

    def wealth_rate(self, business_delay: float) -> float:
        """The wealth a round. If V_b = V_e it is the same for every delay: the equal-V lemma."""
        share = self.n_b / business_delay
        values = share * self.v_b + (1 - share) * self.v_e
        return values - self.n_b * self.c_b - self.n_e * self.c_e

    def without_trades(self) -> float:
        return self.wealth_rate(self.n_b + self.n_e)

    def ideal_business_delay(self) -> float:
        """When every economy packet waits until its deadline."""
        return self.n_b / (1 - self.n_e / self.deadline)

    def ideal(self) -> float:
        """The bandwidth-sharing bound."""
        return self.wealth_rate(self.ideal_business_delay())

    def best_feasible(self) -> float:
        """The bound, given that a packet needs a round to enter and a round to be served."""
        return self.wealth_rate(max(self.ideal_business_delay(), 2))
