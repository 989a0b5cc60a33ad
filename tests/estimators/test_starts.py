"""The shortcuts that choose where a search starts, against the plain way."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gldbench as gb
from gldbench.estimators.anchored.grid_start import best_node
from gldbench.estimators.anchored.points import largest_tie
from gldbench.estimators.search_space.sample import standardize

LINES = (-1.5, -1, -0.5, -0.1, 0, 0.1, 0.2, 0.4, 0.8, 1, 1.5)


def anderson_darling(d, z):
    p = (np.arange(len(z)) + 0.5) / len(z)
    return -len(z) - 2 * (p @ np.log(d.cdf(z).clip(1e-8)) + (1 - p) @ np.log(d.sf(z).clip(1e-8)))


@pytest.mark.parametrize("family", [gb.FMKL, gb.RS])
def test_the_starships_table_finds_the_best_node(family):
    pairs = itertools.product(LINES, LINES)
    valid = [(s, t) for s, t in pairs if family is gb.FMKL or (s * t >= 0 and (s or t))]
    nodes = {pair: family.from_median_iqr(0, 1, *pair) for pair in valid}
    rng, excess = np.random.default_rng(0), []
    for _ in range(40):
        z = standardize(np.sort(gb.FMKL(0, 1, *rng.uniform(-1, 2, 2)).rvs(30, rng))).z
        values = {pair: anderson_darling(d, z) for pair, d in nodes.items()}
        excess.append(values[best_node(z, family.family, True)[3:]] - min(values.values()))
    # The table rounds each point a little, which can swap two nodes that are nearly as good.
    assert np.mean(np.array(excess) == 0) >= 0.9
    assert np.quantile(excess, 0.95) < 0.02


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=40))
def test_the_largest_tie_is_the_commonest_count(values):
    assert largest_tie(np.sort(values) / 3) == np.unique(values, return_counts=True)[1].max()
