"""The script with which gldbench 0.2 made the folder `scripted`. Never make it again."""

import numpy as np

import gldbench as gb

LEVELS = np.array([0.25, 0.5, 0.75])


def quartiles(x, rng):
    low, median, high = np.quantile(x, LEVELS)
    return gb.Estimate((median, 2 / (high - low), 0, 0), searches=1)


def uniform(n, rng):
    return rng.random(n), gb.FMKL(0.5, 2, 1, 1)


def lowest(trial):
    return trial.sample[0]


spec = {
    "distributions": {"a": {"sampler": uniform}},
    "sample_sizes": 10,
    "replications": 3,
    "methods": [quartiles],
    "metrics": [lowest],
}
print(gb.run(spec, "scripted", jobs=1, progress=False).computed)
