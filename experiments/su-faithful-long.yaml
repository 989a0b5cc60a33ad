# Su (2005), example 5: the eruptions of Old Faithful that last over 3 minutes.
# su-faithful-short.yaml has the others.
name: su-faithful-long
seed: 2005
family: fmkl
distributions:
  long: {data: data/faithful.csv, column: eruptions, above: 3}
methods:
  - {method: discretized, label: RPRS, family: rs, options: {bounds: [-2, 5], support: [3, null]}}
  - {method: discretized, label: RMFMKL, options: {bounds: [-2, 5], support: [3, null]}}
  - {method: discretized, label: RPRS 15, family: rs, options: {bounds: [-2, 5], classes: 15, support: [3, null]}}
  - {method: discretized, label: RMFMKL 15, options: {bounds: [-2, 5], classes: 15, support: [3, null]}}
  - {method: discretized, label: RPRS 20, family: rs, options: {bounds: [-2, 5], classes: 20, support: [3, null]}}
  - {method: discretized, label: RMFMKL 20, options: {bounds: [-2, 5], classes: 20, support: [3, null]}}
  - {method: discretized, label: RPRS 52, family: rs, options: {bounds: [-2, 5], classes: 52, support: [3, null]}}
  - {method: discretized, label: RMFMKL 52, options: {bounds: [-2, 5], classes: 52, support: [3, null]}}
  - {method: starship, label: STAR, options: {search: local}}
metrics: [monte_carlo_ks, ks]
