# Su (2005), Table 3: how often a two-sample KS test accepts a fit to a standard distribution.
# The paper fits one sample, of a size that it does not state: we assume 1,000 and repeat the fit.
# Parameters follow R. The lognormal's label is cut off in print: we assume (0, 1).
name: su
seed: 2005
family: fmkl
distributions:
  normal: {scipy: norm}
  student-5: {scipy: t, args: [5]}
  exponential: {scipy: expon}
  gamma: {scipy: gamma, args: [5, 0, 0.3333333333333333]}  # shape 5, rate 3
  lognormal: {scipy: lognorm, args: [1]}
  weibull: {scipy: weibull_min, args: [5, 0, 2]}  # shape 5, scale 2
  uniform: {scipy: beta, args: [1, 1]}
  beta-3-3: {scipy: beta, args: [3, 3]}
  f-6-25: {scipy: f, args: [6, 25]}
  chi-square-5: {scipy: chi2, args: [5]}
sample_sizes: [1000]
replications: 100
methods:
  - {method: discretized, label: RPRS, family: rs, options: {bounds: [-2, 5]}}
  - {method: discretized, label: RMFMKL, options: {bounds: [-2, 5]}}
  - {method: starship, label: STAR, options: {search: local}}
metrics: [monte_carlo_ks, ks_true]
