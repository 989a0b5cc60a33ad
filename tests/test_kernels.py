"""A kernel gives the same bits however it came to be in memory."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest

from gldbench._sums import dot

FITS = """
import gldbench as gb
for seed in range(20):
    print(gb.fit(gb.FMKL(0, 1, 0.1, 0.5).rvs(100, seed), "least_squares").lambdas)
"""


def test_fits_are_the_same_from_fresh_and_from_cached_kernels(tmp_path):
    fresh, cached = (
        subprocess.check_output(
            [sys.executable, "-W", "ignore", "-c", FITS],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        )
        for _ in range(2)
    )
    assert any(tmp_path.rglob("*.kernel"))
    assert fresh == cached


@pytest.mark.parametrize("n", [*range(9), 1001])
def test_dot_runs_over_the_first_array(n):
    first, second = np.random.default_rng(n).random((2, n + 1))
    assert dot(first[:n], second) == pytest.approx(math.fsum(first[:n] * second[:n]), rel=1e-14)
