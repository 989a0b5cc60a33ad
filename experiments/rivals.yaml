# Is a GLD worth fitting for a tail? Each rival is at home on one distribution: the GLD on `gld`,
# Student's t on `student`, and neither on `lognormal`.
name: rivals
description: The 99% quantile and shortfall from a GLD, from Student's t and from the sample itself.
seed: 2019
distributions:
  gld: {lambdas: [0, 1, 0.1, -0.15]}
  student: {scipy: t, args: [4]}
  lognormal: {scipy: lognorm, args: [0.7]}
sample_sizes: [50, 200, 1000, 5000]
replications: 400
methods:
  - auto
  - {method: auto, label: auto-tail, options: {goal: tail}}
  - {method: lmoments, intervals: {replications: 99}}
  - {method: scipy, label: student-t, options: {distribution: t}}
  - sample_quantiles
  - harrell_davis
metrics: [tail_error, crps_true]
estimands: [quantile_0.99, expected_shortfall_0.99]
