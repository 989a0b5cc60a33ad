import os
import subprocess
import sys
import types

import numpy as np
import pytest

import gldbench as gb
from gldbench.distributions import GLD
from gldbench.estimators import resolve_method
from gldbench.study.store.fingerprint import fingerprint

SOURCE = '''
import functools, math
import numba
import numpy as np
import gldbench as gb

SHIFT = 0.25
TABLE = np.array([1.0, 2.0])
SETTINGS = {"steps": {3, 4}}

class Scaler:
    def __init__(self, factor):
        self.factor = factor
    @property
    def value(self):
        return self.factor * 5

@numba.njit(fastmath=False)
def inner(v):
    return v + 6

@numba.njit
def outer(step, v):
    return step(v)

@functools.cache
def cached(k):
    return k if k < 7 else cached(k - 1)

def make(weight):
    return lambda v: weight * v

KERNELS = (inner,)
weighted, scaler = make(8), Scaler(9)

def helper(x, cut=10):
    try:
        total = sum([v * 11 for v in x])
    except ValueError:
        total = round(number=1.5, ndigits=0)
    return total + math.sin(SHIFT) + TABLE[0] + len(SETTINGS["steps"])

def mine(x, rng):
    """Old words."""
    start = gb.fit(x, "other") # old remark
    return helper(x), outer(KERNELS[0], 1.0), cached(3) + weighted(1), scaler.value

@gb.estimator("other")
def other(x, rng):
    return 0, 1, 0, 12

@gb.estimator("neighbour")
def neighbour(x, rng):
    return 0, 1, 0, 13
'''


def digest(source, name="first"):
    module = types.ModuleType(name)
    exec(compile(source, f"/{name}/plugin.py", "exec"), vars(module))
    return fingerprint(module.mine)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.25", "0.26"),
        ("[1.0, 2.0]", "[1.0, 2.5]"),
        ("{3, 4}", "{3, 5}"),
        ("* 5", "* 50"),
        ("+ 6", "- 6"),
        ("fastmath=False", "fastmath=True"),
        ("k < 7", "k <= 7"),
        ("make(8)", "make(80)"),
        ("Scaler(9)", "Scaler(90)"),
        ("cut=10", "cut=100"),
        ("v * 11", "v * 11.0"),
        ("0, 12", "0, 120"),
        ("math.sin", "math.cos"),
        ("ValueError", "TypeError"),
        ("number=1.5, ndigits=0", "ndigits=1.5, number=0"),
    ],
)
def test_any_change_to_what_the_function_reaches_counts(old, new):
    assert digest(SOURCE.replace(old, new)) != digest(SOURCE)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Old words.", "New words,\n\n    and more."),
        ('    """Old words."""\n', ""),
        ("# old remark", "# new remark\n    # and another\n"),
        ("def helper(x, cut=10):", 'def helper(x: list, cut: int = 10) -> float:\n    "Help."'),
        ("class Scaler:", 'class Scaler:\n    "Scales."'),
        ("math.sin(SHIFT)", "math.sin(\n        SHIFT,\n    )"),
        ("0, 13", "0, 130"),
        ("SHIFT = ", "UNUSED = 1\n\n\nSHIFT = "),
    ],
)
def test_layout_place_and_neighbours_do_not_count(old, new):
    assert digest(SOURCE.replace(old, new), "elsewhere") == digest(SOURCE)


def test_built_in_methods_have_one_fingerprint_in_any_process_used_or_not():
    code = (
        "from gldbench.estimators.registry import BUILT_IN, find_estimator\n"
        "from gldbench.metrics import Trial\n"
        "from gldbench.study.store.fingerprint import fingerprint\n"
        "digests = [fingerprint(find_estimator(name).function, Trial) for name in BUILT_IN]\n"
        "import logging, random, re, pandas, scipy.special, scipy.stats as s\n"
        "usual = s.norm, s.t(5), scipy.special.gammaln, random.gauss, logging.getLogger('x')\n"
        "digests += [fingerprint(usual, re.compile('a'), pandas.DataFrame({'a': [1]}))]\n"
    )
    fresh = subprocess.check_output(
        [sys.executable, "-c", code + "print(*digests)"],
        env=os.environ | {"PYTHONHASHSEED": "12"},
        text=True,
    )
    rng = np.random.default_rng(0)
    resolve_method("mle").fit(np.sort(gb.FMKL(0, 1, 0, 0).rvs(30, rng)), rng)
    exec(code, here := {})
    assert fresh.split() == here["digests"]
    assert len(set(here["digests"])) == len(here["BUILT_IN"]) + 1 > 5


@pytest.mark.parametrize(("method", "counts"), [("ppf", True), ("tail_indices", False)])
def test_a_method_of_the_distributions_counts_if_it_is_used(monkeypatch, method, counts):
    def quartile(x, rng):
        return gb.FMKL(0, 1, 0, 0).value_at_risk(0.25), 1, 0, 0

    before = fingerprint(quartile)
    monkeypatch.setattr(GLD, method, lambda self, q: q)
    assert (fingerprint(quartile) != before) == counts
