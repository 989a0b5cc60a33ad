seed: 3
distributions: {a: {lambdas: [0, 1, 0.1, 0.5]}}
sample_sizes: 30
replications: 12
methods:
  - lmoments
  - {method: lmoments, label: trimmed, options: {trim: 1}}
  - od
  - mle
  - van_staden
metrics: [ks, ks_true, median]
plugins: theirs.py
