import json

import numpy as np
import pytest

import gldbench as gb
from benchmarks.pdq import MARGIN, PDQ_FITS, hellinger, sample_pdq, samples
from gldbench.estimators import resolve_method
from gldbench.estimators.methods import pdq


def fit(x, family="fpld"):
    return resolve_method("pdq", family).fit(np.sort(x), np.random.default_rng(0)).distribution


def test_the_samples_pdq_is_that_of_the_formula():
    x = np.sort(gb.FMKL(0, 1, -0.1, 0.4).rvs(1000, random_state=0))
    assert pdq.sample_pdq(x) == pytest.approx(sample_pdq(x))


def test_no_fit_is_further_off_than_the_r_packages_lambdas():
    for record, x in zip(
        map(json.loads, PDQ_FITS.read_text().splitlines()), samples(), strict=True
    ):
        assert hellinger(fit(x), x) <= hellinger(gb.FPLD(*record["fpld"]), x) + MARGIN


@pytest.mark.parametrize("family", ["fmkl", "rs", "fpld"])
@pytest.mark.parametrize(("n", "step"), [(5, 1e-9), (12, 1e-9), (200, 0.5)])
def test_windows_without_a_spacing_give_a_fit_through_the_quartiles(family, n, step):
    x = (np.random.default_rng(1).normal(size=n) / step).round() * step
    lower, median, upper = fit(x, family).ppf([0.25, 0.5, 0.75])
    assert median == pytest.approx(np.median(x))
    assert upper - lower == pytest.approx(np.ptp(np.quantile(x, [0.25, 0.75])))
