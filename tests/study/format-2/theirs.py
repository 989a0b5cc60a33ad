"""The plug-in behind this stored sample of format 2, which must never be regenerated."""

import gldbench as gb


@gb.sampler("uniform")
def uniform(n, rng):
    return rng.random(n), gb.FMKL(0.5, 2, 1, 1)


@gb.estimator("second_format")
def second_format(x, rng, shape=1.0):
    return gb.Estimate((x[4], 2, shape, shape), intervals={"quantile_0.5": (x[1], x[8])})


@gb.metric("lowest")
def lowest(trial):
    return trial.sample[0]
