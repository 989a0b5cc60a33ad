# The accuracy gate: every built-in estimator in every family that it fits. See docs/gate.md.
# 1,200 fits a method are what it takes to catch a noisy loss of 5%; small samples keep them quick.
name: accuracy
seed: 4
distributions:
  heavy: {lambdas: [0, 1, -0.15, -0.05]}
  skewed: {lambdas: [0, 1, 0.1, 0.5]}
  truncated: {lambdas: [0, 1, 1.5, 0.5]}
sample_sizes: [25, 50]
replications: 200
metrics: [ks_true, quantile_error]
methods:
  - mle
  - {method: mle, family: rs, label: mle rs}
  - {method: mle, family: fpld, label: mle fpld}
  - mps
  - {method: mps, family: rs, label: mps rs}
  - {method: mps, family: fpld, label: mps fpld}
  - starship
  - {method: starship, family: rs, label: starship rs}
  - {method: starship, family: fpld, label: starship fpld}
  - moments
  - {method: moments, family: rs, label: moments rs}
  - lmoments
  - {method: lmoments, family: rs, label: lmoments rs}
  - {method: lmoments, family: fpld, label: lmoments fpld}
  - percentiles
  - {method: percentiles, family: rs, label: percentiles rs}
  - robust_moments
  - {method: robust_moments, family: rs, label: robust_moments rs}
  - least_squares
  - {method: least_squares, family: rs, label: least_squares rs}
  - {method: least_squares, family: fpld, label: least_squares fpld}
  - least_absolute
  - {method: least_absolute, family: rs, label: least_absolute rs}
  - {method: least_absolute, family: fpld, label: least_absolute fpld}
  - quantile_matching
  - {method: quantile_matching, family: rs, label: quantile_matching rs}
  - {method: quantile_matching, family: fpld, label: quantile_matching fpld}
  - histogram
  - {method: histogram, family: rs, label: histogram rs}
  - {method: histogram, family: fpld, label: histogram fpld}
  - discretized
  - {method: discretized, family: rs, label: discretized rs}
  - {method: discretized, family: fpld, label: discretized fpld}
  - genetic
  - {method: genetic, family: rs, label: genetic rs}
  - {method: genetic, family: fpld, label: genetic fpld}
  - sobol_restart
  - {method: sobol_restart, family: rs, label: sobol_restart rs}
  - auto
  - {method: auto, family: rs, label: auto rs}
  - {method: auto, family: fpld, label: auto fpld}
  - titterington
  - {method: titterington, family: rs, label: titterington rs}
  - {method: titterington, family: fpld, label: titterington fpld}
  - pdq
  - {method: pdq, family: rs, label: pdq rs}
  - {method: pdq, family: fpld, label: pdq fpld}
  - van_staden
  - sample_quantiles
  - harrell_davis
  - scipy
  # Options that run code of their own.
  - {method: auto, label: auto tail, options: {goal: tail}}
  - {method: mle, label: mle local, options: {search: local}}
  - {method: starship, label: starship local, options: {search: local}}
  - {method: starship, label: starship ks, options: {statistic: ks}}
  - {method: lmoments, label: lmoments local, options: {search: local}}
