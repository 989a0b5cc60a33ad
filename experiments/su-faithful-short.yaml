# Su (2005), example 5: the eruptions of Old Faithful are bimodal, so they are split at 3 minutes.
# These are the short ones. Both sides get every number of classes that the paper mentions.
name: su-faithful-short
seed: 2005
family: fmkl
distributions:
  short: {data: data/faithful.csv, column: eruptions, below: 3}
methods:
  - {method: discretized, label: RPRS, family: rs, options: {bounds: [-2, 5], support: [null, 3]}}
  - {method: discretized, label: RMFMKL, options: {bounds: [-2, 5], support: [null, 3]}}
  - {method: discretized, label: RPRS 15, family: rs, options: {bounds: [-2, 5], classes: 15, support: [null, 3]}}
  - {method: discretized, label: RMFMKL 15, options: {bounds: [-2, 5], classes: 15, support: [null, 3]}}
  - {method: discretized, label: RPRS 20, family: rs, options: {bounds: [-2, 5], classes: 20, support: [null, 3]}}
  - {method: discretized, label: RMFMKL 20, options: {bounds: [-2, 5], classes: 20, support: [null, 3]}}
  - {method: discretized, label: RPRS 52, family: rs, options: {bounds: [-2, 5], classes: 52, support: [null, 3]}}
  - {method: discretized, label: RMFMKL 52, options: {bounds: [-2, 5], classes: 52, support: [null, 3]}}
  - {method: starship, label: STAR, options: {search: local}}
metrics: [monte_carlo_ks, ks]
