"""A built-in method's fits may change only together with its RESULTS_VERSION.

Stored rows are trusted on the strength of that number. After raising it, record the new fits:

    python tests/estimators/test_results_versions.py

Processors round differently, and a search can magnify the last bit. So a fit is described by five
quantiles and the log-likelihood that it reaches, and each of these may move only as far as rounding
moves it. That is measured, by refitting on samples that differ in their last digits. Most fits are
thus held to five decimals. One that can slide along a ridge is still held by its likelihood.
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
FAILS = "fails"
# The steady fits differ by under 1e-6 between processors.
TOLERANCE = 1e-5
# The relative change of a sample that stands for rounding. A change of the last bit alone would not
# reach a search that first rounds its data.
NUDGE = 1e-7
# An outcome that rounding gives one time in ten is missed by this many refits once in 850.
MOST_REFITS = 64
# The recorded fit may lie a little outside the range of the refits, as any further refit may.
RANGES = 2


def cases_of(name, **changed_options):
    """The method and the sample of each pinned fit, by its label."""
    known = find_estimator(name)
    variants = OPTIONS.get(name, []) + [{"search": "local"}] * ("search" in known.options)
    requests = [(family, {}) for family in known.families] + [(None, each) for each in variants]
    return {
        f"{family or options}, n = {len(x)}": (
            resolve_method(name, family, options | changed_options),
            x,
        )
        for family, options in requests
        for x in SAMPLES
    }


def outcome(method, x):
    try:
        fitted = method.fit(x.copy(), np.random.default_rng(0)).distribution
    except ValueError:
        return FAILS
    values = list(fitted.ppf([0.01, 0.25, 0.5, 0.75, 0.99]))
    if hasattr(fitted, "logpdf"):
        # A support often ends on an extreme value, where the last bit decides if the density is 0.
        values.append(np.clip(fitted.logpdf(x[1:-1]), -20, 20).mean())
    return [float(f"{value:.9g}") for value in values]


def is_among(recorded, outcomes):
    """Whether the recorded outcome could be one more of these."""
    fits = np.array([each for each in outcomes if each != FAILS])
    if recorded == FAILS or not len(fits):
        return recorded in outcomes
    allowed = TOLERANCE + RANGES * np.ptp(fits, axis=0)
    return bool((np.abs(fits - recorded).min(axis=0) <= allowed).all())


def is_unchanged(recorded, method, x):
    """Refits only while the outcomes so far do not account for the recorded one."""
    outcomes, rng = [outcome(method, x)], np.random.default_rng(0)
    while not is_among(recorded, outcomes):
        if len(outcomes) > MOST_REFITS:
            return False
        outcomes.append(outcome(method, np.sort(x * (1 + NUDGE * rng.uniform(-1, 1, len(x))))))
    return True


def first_changed_case(name, move=lambda x: x, **changed_options):
    recorded = json.loads(RECORD.read_text())[name]["fits"]
    for label, (method, x) in cases_of(name, **changed_options).items():
        if not is_unchanged(recorded[label], method, move(x)):
            return f"{label}: {recorded[label]} has become {outcome(method, move(x))}"
    return None


@pytest.mark.parametrize("name", BUILT_IN)
def test_fits_are_those_of_the_results_version(name):
    recorded = json.loads(RECORD.read_text())[name]
    assert recorded["version"] == find_estimator(name).results_version, __doc__
    assert first_changed_case(name) is None, __doc__


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_last_bit_of_a_sample_is_no_change(name):
    assert first_changed_case(name, lambda x: np.nextafter(x, np.inf)) is None


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("genetic", {"mutation": 0.101}),
        ("lmoments", {"trim": (0, 1)}),
        ("mle", {"bounds": (-0.5, 2.0)}),
        ("percentiles", {"tail": 0.101}),
        (
            "sobol_restart",
            {"regions": [(-0.2, 0, -0.2, 0, 1), (0, 0.99, 0, 1, 2), (0, 10, 0, 10, 1)]},
        ),
    ],
)
def test_another_default_is_a_change(name, options):
    assert first_changed_case(name, **options)


@pytest.mark.parametrize("name", ["auto", "discretized", "least_squares", "mps", "starship"])
def test_a_scale_that_is_off_in_the_fourth_digit_is_a_change(name):
    assert first_changed_case(name, lambda x: x * 1.0001)


if __name__ == "__main__":
    record = json.loads(RECORD.read_text())
    for name in BUILT_IN:
        version = find_estimator(name).results_version
        # An entry is never rewritten under its old version, which would defeat the test.
        if name not in record or version > record[name]["version"]:
            fits = {label: outcome(*case) for label, case in cases_of(name).items()}
            record[name] = {"version": version, "fits": fits}
    # A line for each method, with a blank one between, so that git can merge changes to any two.
    lines = (f"{json.dumps(name)}: {json.dumps(record[name])}" for name in sorted(record))
    RECORD.write_text("{\n" + ",\n\n".join(lines) + "\n}\n")
