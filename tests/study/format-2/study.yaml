seed: 2
distributions: {a: {sampler: uniform}}
sample_sizes: 10
replications: 3
methods: {method: second_format, options: {shape: $shape}, grid: {shape: [0.5, 1]}}
metrics: [ks, lowest]
estimands: [quantile_0.5]
plugins: theirs.py
