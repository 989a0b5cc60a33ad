"""Other choices for two settings that Corlu and Meterelliyoz do not state."""

import numpy as np

import gldbench as gb
from gldbench.estimators.methods.percentiles import percentiles
from gldbench.metrics.goodness import clipped_per_root_n


@gb.estimator("percentiles_hazen", families=["fmkl"])
def percentiles_hazen(x, rng):
    """Matches five percentiles, of which the percentile p has the rank np + 1/2."""
    # Among 19 values, the built-in rank (n + 1)p picks the one at the level p itself.
    twentieths = np.quantile(x, np.arange(1, 20) / 20, method="hazen")
    return percentiles(twentieths, rng, search="local")


@gb.metric("ad_clip_9")
def ad_clip_9(trial):
    """A²/√n, with F kept 1e-9 from 0 and 1."""
    return clipped_per_root_n(trial, 1e-9)


@gb.metric("ad_clip_10")
def ad_clip_10(trial):
    """A²/√n, with F kept 1e-10 from 0 and 1."""
    return clipped_per_root_n(trial, 1e-10)


@gb.metric("ad_clip_12")
def ad_clip_12(trial):
    """A²/√n, with F kept 1e-12 from 0 and 1."""
    return clipped_per_root_n(trial, 1e-12)
