seed: 4
distributions: {a: {lambdas: [0, 1, 0.1, 0.5]}}
sample_sizes: 30
replications: 40
methods: [{method: percentiles, intervals: {replications: 49}}, wrapper]
metrics: [ks_true, median]
estimands: quantile_0.9
plugins: theirs.py
