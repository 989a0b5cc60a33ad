"""The optimisers against scipy's, and against problems with known answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import gldbench as gb
from gldbench.estimators.search_space.kolmogorov import kolmogorov_distance, lattice_for
from gldbench.search import trust_region as tr
from gldbench.search.starts import basins, halton

seeds = st.integers(0, 10_000)


@given(seeds, st.integers(1, 5))
def test_trust_region_solves_bounded_least_squares(seed, size):
    rng = np.random.default_rng(seed)
    design, y = rng.normal(size=(8, size)), 3 * rng.normal(size=8)
    low, high = -rng.random(size), rng.random(size)
    state = tr.begin(np.zeros(size), low, high, 1e-12)
    while tr.searching(state):
        residuals = design @ state[tr.TRIAL, :size] - y
        if tr.improves(state, residuals @ residuals):
            state[tr.NEW_GRADIENT, :size] = 2 * residuals @ design
            state[tr.NEW_MATRIX : tr.NEW_MATRIX + size, :size] = 2 * design.T @ design
            tr.accept(state, residuals @ residuals)
        else:
            tr.reject(state)
    assert tr.has_converged(state)
    expected = optimize.lsq_linear(design, y, (low, high), method="bvls").x
    assert state[tr.BEST, :size] == pytest.approx(expected, abs=1e-6)


@given(seeds, st.integers(5, 300))
def test_the_pruned_ks_distance_is_exact(seed, n):
    rng = np.random.default_rng(seed)
    x, d = np.sort(rng.normal(size=n).round(seed % 4)), gb.FMKL(0, 1.4, *rng.uniform(-0.5, 2, 2))
    distance = kolmogorov_distance(lattice_for(x), d.form)
    assert distance == pytest.approx(stats.kstest(x, d.cdf).statistic)


@given(seeds, st.sampled_from([49, 400, 5001]), st.sampled_from([0, 1, 8]))
def test_the_ks_distance_is_exact_when_it_starts_from_the_last(seed, n, decimals):
    """A sample of quantiles makes nearly every observation a suspect."""
    rng = np.random.default_rng(seed)
    u = np.sort(rng.random(n)) if seed % 2 else (np.arange(n) + rng.random(n)) / n
    x = gb.FMKL(0, 1, 0.5, -0.1).ppf(u).round(decimals)
    lattice = lattice_for(x)
    for size in (0, 1e-4, 1e-2, 1, 1e-3):
        d = gb.FMKL(*[0, 1, 0.5, -0.1] + size * rng.uniform(-0.9, 0.9, 4))
        distance = kolmogorov_distance(lattice, d.form)
        assert distance == pytest.approx(stats.kstest(x, d.cdf).statistic, abs=1e-12)


def test_halton_points_are_scipys():
    assert halton(50, 3) == pytest.approx(stats.qmc.Halton(3, scramble=False).random(51)[1:])


def test_basins_are_the_lowest_local_minima_in_order():
    values = np.array([[1.0, 5, 3], [6, np.nan, 7], [2, 8, 0]])
    assert basins(values, 3).tolist() == [8, 0, 6]
