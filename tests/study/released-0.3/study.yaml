seed: 5
distributions: {a: {lambdas: [0, 1, $left, 0.2], grid: {left: [0.0]}}}
sample_sizes: 30
replications: 40
confidence: 0.9
methods: [pdq, lmoments]
metrics: [ks_true, warnings]
estimands: [median, spread, lambda3]
labels: {pdq: Theirs}
plugins: theirs.py
