"""A router's own record of what one source may still spend, whatever its packets claim."""


class Account:
    def __init__(self, limit: int, allowance: float) -> None:
        self.credit = limit
        self._limit = limit
        self._allowance = allowance / 1e9
        self._forgiven = 0

    def accrue(self, now: int) -> None:
        """Forgive debt at the allowance's rate. An allowance that is not needed is not saved up."""
        due = int(self._allowance * now)
        if self.credit < self._limit:
            self.credit = min(self.credit + due - self._forgiven, self._limit)
        self._forgiven = due

    def pay(self, amount: int) -> None:
        """Spend the amount, or earn it if it is negative."""
        self.credit -= amount
