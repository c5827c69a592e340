description: >-
  Fifty independent double wells, moved one coordinate at a time.
  A fit to one coordinate inherits the error of its few barrier crossings, whatever the
  dictionary. The first two samplers pool the coordinates, which are alike, into one fit.
data:
  system: {wells: [double], dimension: 50, walls: [2.8], block_size: 1, frames: 200000, scheme: euler}
spectrum: {dictionary: spline, bandwidth: 0.03}
sampling:
  particles: 20000
  source:
    kind: product
    factors: [{shape: bump, centre: 1, width: 0.6}]
    design: independent
  horizon: 8
  seed: 1
compare:
  repeats: 10
  times: []
  measures: [sliced_w2, basin_tv, energy_distance, marginal_error]
  samplers:
    - {name: "Splines, Sobol, pooled", design: sobol, pooled: true}
    - {name: "Splines, pooled", pooled: true}
    - {name: "Splines, Sobol", design: sobol}
    - {name: Splines}
    # The paper takes fixed steps of 0.02 in t. For that, add `step: 0.015` to each.
    - name: FD
      spectrum: {dictionary: finite-difference, points: 1401, rank: 16}
    - name: RBF
      spectrum: {dictionary: rbf, centres: 80, width: 0.025, bandwidth: 0, cutoff: 1.0e-10, rank: 16}
    - name: Legendre
      spectrum: {dictionary: legendre, degree: 32, bandwidth: 0, cutoff: 1.0e-10, rank: 16}
