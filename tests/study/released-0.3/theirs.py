"""The plug-in of this folder and baseline, which gldbench 0.3 made. Never make them again."""

import numpy as np

import gldbench as gb

SHIFT = 0.0


@gb.estimator("pdq", setup=lambda n, rng: rng.uniform(0.1, 0.2))
def pdq(x, rng, prepared):
    low, median, high = np.quantile(x, [0.25, 0.5, 0.75])
    fit = gb.FMKL.from_median_iqr(median + SHIFT, high - low, prepared, prepared)
    return gb.Estimate(fit, intervals={"median": (low, high)})


@gb.metric("warnings", higher_is_better=True)
def warnings(trial):
    return -abs(trial.fitted.median())


@gb.estimand("spread")
def spread(d):
    return d.ppf(0.9) - d.ppf(0.1)
