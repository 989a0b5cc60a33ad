# Which method performs best? Add yours with `extends: standard`. See docs/findings.md.
# The design and the seed were fixed before any result was seen, and `auto` was tuned on none of
# these distributions. All are drawn by inversion, so no release of scipy changes the samples.
name: standard
description: Every general estimator of the FMKL, on truths inside and outside the family
seed: 2026
distributions:
  heavy: {lambdas: [0, 1, -0.35, -0.25]}
  heavy-left: {lambdas: [0, 1, -0.18, 0.4]}
  light: {lambdas: [0, 1, 0.08, 0.2]}
  bounded: {lambdas: [0, 1, 0.35, 0.45]}
  bounded-skewed: {lambdas: [0, 1, 0.25, 0.85]}
  abrupt-left: {lambdas: [0, 1, 1.3, 0.05]}
  abrupt: {lambdas: [0, 1, 1.7, 1.2]}
  abrupt-peaked: {lambdas: [0, 1, 3.6, 2.4]}
  t: {scipy: t, args: [6], inversion: true}
  lognormal: {scipy: lognorm, args: [0.55], inversion: true}
  weibull: {scipy: weibull_min, args: [2.2], inversion: true}
  beta: {scipy: beta, args: [2.5, 1.6], inversion: true}
sample_sizes: [25, 100, 1000]
replications: 100
metrics: [ks_true, quantile_error, tail_error]
methods:
  - auto
  - mle
  - mps
  - titterington
  - starship
  - genetic
  - least_squares
  - least_absolute
  - quantile_matching
  - lmoments
  - moments
  - robust_moments
  - percentiles
  - pdq
  - histogram
  - discretized
  - sobol_restart
