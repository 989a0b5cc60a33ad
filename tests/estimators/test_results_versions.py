"""A built-in method's fits may change only together with its RESULTS_VERSION.

Stored rows are trusted on the strength of that number. After raising it, record the new fits:

    python tests/estimators/test_results_versions.py
"""

import json
from pathlib import Path

import numpy as np
import pytest

import gldbench as gb
from gldbench.estimators import resolve_method
from gldbench.estimators.registry import BUILT_IN, find_estimator

RECORD = Path(__file__).with_name("fits_by_version.json")
SAMPLES = [
    np.sort(gb.FMKL(1, 2, *shapes).rvs(n, n))
    for shapes, n in [((0.1, 0.5), 25), ((-0.2, -0.1), 100), ((2.5, 1.5), 60), ((0.5, 0.6), 1000)]
]
OPTIONS = {
    "starship": [{"statistic": "cvm"}, {"statistic": "ks"}],
    "lmoments": [{"trim": 1}],
    "least_squares": [{"positions": "plotting"}, {"optimizer": "crs"}],
    "sobol_restart": [{"criterion": "least_squares"}],
    "auto": [{"goal": "tail"}],
}


def outcome(method, x):
    try:
        fitted = method.fit(x.copy(), np.random.default_rng(0)).distribution
    except ValueError:
        return "fails"
    return [float(f"{q:.9g}") for q in fitted.ppf([0.01, 0.25, 0.5, 0.75, 0.99])]


def fits_of(name):
    known = find_estimator(name)
    variants = OPTIONS.get(name, []) + [{"search": "local"}] * ("search" in known.options)
    cases = [(family, {}) for family in known.families] + [(None, each) for each in variants]
    return {
        f"{family or options}, n = {len(x)}": outcome(resolve_method(name, family, options), x)
        for family, options in cases
        for x in SAMPLES
    }


@pytest.mark.parametrize("name", BUILT_IN)
def test_fits_are_those_of_the_results_version(name):
    recorded = json.loads(RECORD.read_text())[name]
    assert recorded["version"] == find_estimator(name).results_version, __doc__
    for case, quantiles in fits_of(name).items():
        assert quantiles == pytest.approx(recorded["fits"][case], abs=1e-5), f"{case}. {__doc__}"


if __name__ == "__main__":
    record = json.loads(RECORD.read_text())
    for name in BUILT_IN:
        version = find_estimator(name).results_version
        # An entry is never rewritten under its old version, which would defeat the test.
        if name not in record or version > record[name]["version"]:
            record[name] = {"version": version, "fits": fits_of(name)}
    lines = (f"{json.dumps(name)}: {json.dumps(record[name])}" for name in sorted(record))
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
