"""The plug-in of this folder and baseline, which gldbench 0.1 made. Never make them again."""

import gldbench as gb


@gb.estimator("van_staden")  # The name was free then.
def middle(x, rng):
    return x[len(x) // 2], 1.0, 0.1, 0.1


@gb.metric("median")
def median(trial):
    return trial.fitted.median()
