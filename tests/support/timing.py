"""Sets the assertions that depend on the machine's timing apart from all others."""

import warnings

OPENING = "The machine could not keep time"


class Mistimed(AssertionError):
    """The only failure that earns a test another try."""


class Excused(UserWarning):
    """Pytest lists these, so that a machine which never keeps time does not go unseen."""


def noise_warnings(run):
    """Of a result, or in what a command printed."""
    lines = run.splitlines() if isinstance(run, str) else run["warnings"]
    return [line for line in lines if OPENING in line]


class timed:
    """What is asserted in this block is right, or else one of these runs warned of noise.

    It covers only the block's own assertions. One in a function that it calls, such as that a
    command ran or a ledger balances, fails the test at once.
    """

    def __init__(self, *runs):
        self._runs = runs

    def __enter__(self):
        pass

    def __exit__(self, kind, error, traceback):
        if kind is not AssertionError or traceback.tb_next:
            return False
        told = [line for run in self._runs for line in noise_warnings(run)]
        if not told:
            raise Mistimed(error) from error
        warnings.warn(Excused(told[0].partition(". ")[0]), stacklevel=2)
        return True
