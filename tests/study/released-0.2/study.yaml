seed: 4
distributions: {a: {lambdas: [0, 1, 0.1, 0.5]}}
sample_sizes: 30
replications: 12
methods:
  - {method: lmoments, options: {trim: 1}}
  - {method: percentiles, intervals: {replications: 49}}
  - {method: scipy, options: {distribution: t}}
  - mle
  - right_tail
  - wrapper
metrics: [ks, ad, ks_true, tail_error, crps_true, median]
estimands: [quantile_0.9, mean]
plugins: theirs.py
