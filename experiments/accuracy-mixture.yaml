# The accuracy gate for mixture. A fit takes a tenth of a second, so it has few. See docs/gate.md.
name: accuracy-mixture
seed: 6
distributions:
  apart: {lambdas: [0, 2, 0.3, -0.1], contaminate: {share: 0.6, scipy: norm, loc: 6}}
  overlapping: {lambdas: [0, 2, 0.1, 0.1], contaminate: {share: 0.3, scipy: norm, loc: 3}}
sample_sizes: [200]
replications: 25
# The truth of a contaminated sample is its clean part, so the fits are scored against the sample.
metrics: [ks, ad]
methods: [mixture]
