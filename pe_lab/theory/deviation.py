"""The public name of `deviations`, which runs scenarios and so lives with the studies."""

from pe_lab.studies.deviation import deviations

__all__ = ["deviations"]
