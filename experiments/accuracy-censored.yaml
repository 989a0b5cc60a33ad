# The accuracy gate for censored_mle, which on whole samples is mle. See docs/gate.md.
name: accuracy-censored
seed: 5
distributions:
  detected: {lambdas: [0, 1, 0.5, -0.1], censor: {below: -0.7}}
  followed: {lambdas: [0, 1, -0.1, 0.3], censor: {above: 1}}
  binned: {lambdas: [0, 1, 0.1, 0.1], bins: [-3, -2, -1, 0, 1, 2, 3]}
sample_sizes: [100]
replications: 250
metrics: [ks_true]
methods:
  - censored_mle
  - {method: censored_mle, family: rs, label: censored_mle rs}
  - {method: censored_mle, family: fpld, label: censored_mle fpld}
