# The five methods of chalabi.yaml on more of its samples, for the paper's conclusion alone.
# The count follows from the precision. Two equal methods must be shown to lie within 5% of each
# other, with a power of 90%, which takes an error of 0.05 / (1.96 + 1.28) = 0.015 in their ratio.
# Among the heavy-tailed samples that error is 0.03 after 1,000 replications.
name: chalabi-conclusions
seed: 2010
family: rs
distributions:
  nasdaq100: {population: nasdaq100}
sample_sizes: [100, 1000]
replications: 4000
methods:
  - {method: mle, label: MLE, options: {bounds: [-2, 0]}}
  - {method: mps, label: MPS, options: {bounds: [-2, 0]}}
  - {method: starship, label: AD, options: {statistic: ad, bounds: [-2, 0]}}
  - {method: histogram, label: FD, options: {bins: fd, bounds: [-2, 0]}}
  - {method: robust_moments, label: rob, options: {bounds: [-2, 0]}}
metrics: [quantile_error]
