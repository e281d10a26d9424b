from collections import Counter
from itertools import pairwise

import pytest
from scipy.stats import chisquare

from pe_router.economy.pairing import PAIRINGS


def matching(pairs):
    return frozenset(map(frozenset, pairs))


@pytest.mark.parametrize("scheme", ["uniform", "pipelined"])
@pytest.mark.parametrize(("count", "matchings"), [(3, 3), (4, 3), (6, 15), (7, 105), (8, 105)])
def test_every_pairing_is_equally_likely(scheme, count, matchings):
    pairing = PAIRINGS[scheme](9, seed=count)
    seen = Counter(matching(pairing.pairs(count)) for _ in range(200 * matchings))
    assert len(seen) == matchings
    assert chisquare(list(seen.values())).pvalue > 0.001


@pytest.mark.parametrize("scheme", ["uniform", "pipelined"])
def test_one_period_says_nothing_of_the_next(scheme):
    pairing = PAIRINGS[scheme](6, seed=1)
    draws = [matching(pairing.pairs(6)) for _ in range(45_000)]
    seen = Counter(pairwise(draws))
    assert len(seen) == 15 * 15
    assert chisquare(list(seen.values())).pvalue > 0.001


@pytest.mark.parametrize("scheme", ["uniform", "pipelined"])
def test_in_a_long_queue_every_partner_is_equally_likely(scheme):
    pairing = PAIRINGS[scheme](100, seed=2)
    seen = Counter(sum(pair) - 98 for _ in range(8000) for pair in pairing.pairs(99) if 98 in pair)
    assert sorted(seen) == list(range(98))
    assert chisquare(list(seen.values())).pvalue > 0.001


@pytest.mark.parametrize("scheme", ["uniform", "pipelined"])
def test_a_seed_fixes_the_pairs_as_the_queue_changes_length(scheme):
    def draw(seed):
        pairing = PAIRINGS[scheme](20, seed)
        return [pairing.pairs(count) for count in (20, 0, 1, 7, 20)]

    assert draw(5) == draw(5) != draw(6)
    assert [len({p for pair in pairs for p in pair}) for pairs in draw(5)] == [20, 0, 0, 6, 20]


def test_a_pipeline_that_the_queue_has_outgrown_still_pairs_evenly():
    pairing = PAIRINGS["pipelined"](2048, seed=3)
    assert len(pairing.pairs(10)) == 5
    seen = Counter(sum(pair) for _ in range(1500) for pair in pairing.pairs(130) if 0 in pair)
    assert sorted(seen) == list(range(1, 130))
    assert chisquare(list(seen.values())).pvalue > 0.001
