description: >-
  One double well and nine harmonic coordinates.
  The paper fits all ten together and selects 16 modes; our default fits them in pairs.
data:
  system: {wells: [double, harmonic], dimension: 10, walls: [2.8, 2.5], frames: 100000, scheme: euler}
spectrum: {dictionary: spline, bandwidth: 0.07}
sampling:
  particles: 1000
  source:
    kind: product
    factors:
      - {shape: bump, centre: 1, width: 0.6}
      - {shape: normal, centre: 0, width: 0.7071}  # a variance of 0.5
    design: independent
  horizon: 8
  seed: 1
compare:
  repeats: 10
  measures: [sliced_w2, basin_tv, marginal_error]
  samplers:
    - {name: Splines in pairs}
    # The paper's step of 0.05 in t, with lambda_1 = 0.75.
    - name: FD
      spectrum: {dictionary: finite-difference, points: 1401, rank: 16}
      block_size: 1
      step: 0.0375
    - name: RBF
      spectrum: {dictionary: rbf, centres: 8, bandwidth: 0, cutoff: 1.0e-8, rank: 400}
      block_size: 10
      select: {modes: 16}
      step: 0.0375
    - name: Legendre
      spectrum: {dictionary: legendre, degree: 3, bandwidth: 0, cutoff: 1.0e-8, rank: 285}
      block_size: 10
      select: {modes: 16}
      step: 0.0375
