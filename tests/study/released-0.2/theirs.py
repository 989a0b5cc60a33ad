"""The plug-in of this folder and baseline, which gldbench 0.2 made. Never make them again."""

import numpy as np
from their_helper import SHIFT

import gldbench as gb


@gb.criterion("right_tail")
def right_tail(d, x):
    weights = (2 * np.arange(len(x), 0, -1) - 1) / len(x)
    return -2 * d.cdf(x).sum() - weights @ d.logsf(x)


@gb.estimator("wrapper", depends_on="weights.txt")
def wrapper(x, rng):
    return gb.fit(x + SHIFT, "lmoments").lambdas


@gb.metric("median")
def median(trial):
    return trial.fitted.median()
