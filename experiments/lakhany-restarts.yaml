# The FMKL methods of lakhany-table-2.yaml, on the same samples. There the restarts give up after
# 100 searches, and here only after 11^4, which is as many KS tests as the grid can make.
name: lakhany-restarts
seed: 2000
family: fmkl
distributions:
  simulated: {lambdas: [33.8932, 19.9238, 0.2423, 0.0585], family: rs}
sample_sizes: [1000]
replications: 100
methods:
  - method: sobol_restart
    label: FMKL moments
    options: {criterion: moments, max_outside: 1, max_searches: 14641}
  - method: sobol_restart
    label: FMKL least squares
    options: {criterion: least_squares, max_outside: 1, max_searches: 14641}
  - method: starship
    label: FMKL starship
    options:
      search: grid
      grid: [[33.88, 33.89], [129.7, 129.8], [0, 0.5], [0, 0.5]]
      grid_points: 11
      max_outside: 1
metrics: [adjusted_ks]
