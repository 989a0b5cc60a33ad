# What outliers and rounding cost each method. Fits are scored against the clean distribution,
# which is a GLD, so all of the loss comes from the flaws. Its standard deviation is 1.6.
name: robustness
description: How the methods bear a share of outliers of growing size, and rounding.
seed: 2019
distributions:
  outliers:
    lambdas: [0, 1, 0.15, 0]
    contaminate: {share: $share, scipy: norm, scale: $size}
    grid: {share: [0, 0.01, 0.02, 0.05, 0.1], size: [5, 20, 100]}
  rounded:
    lambdas: [0, 1, 0.15, 0]
    round: $step
    grid: {step: [0, 0.25, 0.5, 1, 2]}
    stream: outliers
sample_sizes: [200]
replications: 500
methods:
  - auto
  - mle
  - mps
  - starship
  - robust_moments
  - {method: lmoments, options: {trim: $trim}, grid: {trim: [0, 1, 4]}}
metrics: [ks_true, crps_true]
estimands: [quantile_0.95]
