# Corlu and Meterelliyoz end by leaving global optimisation to future work. This is their design,
# on the same samples, with a global search for each method and the methods that they left out.
# The local rows come with `extends`, and are copied from results/corlu if that has been run.
name: corlu-global
extends: corlu
replications: 300
methods:
  - {method: quantile_matching, label: QM global}
  - {method: lmoments, label: LM global}
  - {method: mle, label: MLE global, options: {bounds: [-2, 5]}}
  - {method: starship, label: STAR global, options: {bounds: [-2, 5]}}
  - {method: percentiles, label: MoP global}
  - {method: genetic, label: GEN global}
  - {method: least_squares, label: LS global}
  - mps
  - moments
  - robust_moments
  - least_absolute
  - histogram
  - discretized
  - sobol_restart
  - auto
