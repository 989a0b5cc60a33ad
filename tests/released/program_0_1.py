"""A user's program, written against release 0.1. It takes names that later became built-in."""

import pickle

import numpy as np

import gldbench as gb


@gb.estimator("titterington")
def mine(x, rng, support=0.1, goal="mine", censoring="none"):
    assert (goal, censoring) == ("mine", "none")
    return gb.Estimate((np.median(x), 1 / x.std(), support, 0.2), False, 3)


@gb.estimator("mixture", ["fmkl"])
def wrapper(x, rng):
    return gb.fit(x, "lmoments").lambdas


@gb.metric("crps_true", needs_truth=True)
def constant(trial):
    return 7.0


lambdas, converged, searches = estimate = gb.Estimate((0, 1, 0, 0), searches=2)
assert estimate == (lambdas, True, 2) == pickle.loads(pickle.dumps(estimate))
assert estimate._replace(converged=False)[1] is False

x = gb.FMKL(0, 1, 0.1, 0.2).rvs(60, random_state=1)
fit = gb.fit(x, "titterington", support=-0.1, goal="mine")
assert (fit.lambdas[2:], fit.converged, fit.searches, fit.n) == ((-0.1, 0.2), False, 3, 60)
assert fit == gb.Fit(fit.distribution, "titterington", 60, False, 3)
assert len({fit, pickle.loads(pickle.dumps(fit))}) == 1
assert gb.fit(x, "mixture").lambdas == gb.fit(x, "LM").lambdas
assert len(gb.compare(x, ["lmoments", "titterington"])) == 2

spec = {
    "seed": 3,
    "distributions": {"$left [1]": {"lambdas": [0, 1, 0.1, 0.2]}},
    "sample_sizes": [20],
    "replications": 4,
    "methods": [{"method": "titterington", "options": {"support": 0.3}}, "mixture"],
    "metrics": ["ks", "crps_true"],
}
outcome = gb.run(spec, "out", 1)
assert (outcome.rows, outcome.computed, outcome.failed) == (8, 8, 0)
rows = gb.load(outcome)
assert rows.query("method == 'titterington'")["lambda3"].eq(0.3).all()
assert gb.summarize(rows)["crps_true_mean"].tolist() == [7, 7]
