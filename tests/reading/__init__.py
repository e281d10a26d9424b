"""A second reading of a run: every figure again, from its logs and its scenario's own tables.

It follows the manual's definitions, and imports nothing of the product. Times are whole
nanoseconds until they are given out.
"""
