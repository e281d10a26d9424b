"""A claim of the paper, our figure for it, and the verdict."""

from dataclasses import dataclass

from pe_lab.results.figures.model import Interval

FAILS = "FAILS"


@dataclass(frozen=True)
class Claim:
    subject: str
    paper: str
    ours: float | None
    verdict: str
    """FAILS only for a claim that should hold. Where the paper errs, it says how."""
    low: float | None = None
    high: float | None = None
    emulated: float | None = None


def stated(subject: str, paper: str, ours: float | Interval, verdict: str) -> Claim:
    if isinstance(ours, dict):
        return Claim(subject, paper, ours["mean"], verdict, ours["low"], ours["high"])
    return Claim(subject, paper, ours, verdict)


def holds(subject: str, paper: str, ours: float | Interval, condition: bool) -> Claim:
    return stated(subject, paper, ours, "holds" if condition else FAILS)


def computed(subject: str, paper: str, ours: float, slip: str = "") -> Claim:
    """A figure from a formula must match to the last digit printed, unless it is a known slip."""
    matches = abs(ours - float(paper)) <= 0.51 * 10.0 ** -len(paper.partition(".")[2])
    return stated(subject, paper, ours, "holds" if matches else f"slip: {slip}" if slip else FAILS)


def simulated(
    subject: str, paper: str, ours: Interval, model: float | None = None, why: str = ""
) -> Claim:
    """A simulated mean must be within 2% of the paper's, or of `model` if the paper is off."""
    mean = ours["mean"] or 0.0
    if abs(mean / float(paper) - 1) <= 0.02:
        return stated(subject, paper, ours, "holds")
    explained = model is not None and abs(mean / model - 1) <= 0.02
    return stated(subject, paper, ours, f"differs: {why}" if explained else FAILS)


def compared(subject: str, paper: str, ours: Interval, why: str) -> Claim:
    """A figure that the paper's text does not settle. It is reported, and cannot fail."""
    close = abs((ours["mean"] or 0.0) / float(paper) - 1) <= 0.02
    return stated(subject, paper, ours, "holds" if close else f"differs: {why}")
