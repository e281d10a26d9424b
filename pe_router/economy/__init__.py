"""Value functions, prices, pairing, the market and the money rules. No I/O and no clock.

Time is in nanoseconds and money in thousandths of a unit, both as integers.
"""
