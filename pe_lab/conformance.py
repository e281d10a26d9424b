"""The public name of the checks that `pe conform` runs."""

from pe_lab.tools.conformance import check

__all__ = ["check"]
