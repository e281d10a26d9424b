import pytest

from pe_lab.tools.bench.record import median_interval


@pytest.mark.parametrize(
    ("count", "ranks"), [(5, None), (6, (1, 6)), (10, (2, 9)), (18, (5, 14)), (100, (40, 61))]
)
def test_the_medians_interval_has_the_ranks_of_the_sign_tests_table(count, ranks):
    assert median_interval(list(range(count, 0, -1))) == ranks
