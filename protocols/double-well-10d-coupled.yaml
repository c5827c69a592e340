description: >-
  One double well and nine harmonic coordinates, joined by springs.
  The source differs from the law in every coordinate, and no few modes carry it.
data:
  system:
    wells: [double, harmonic]
    dimension: 10
    coupling: 0.5
    walls: [2.8, 2.5]
    frames: 100000
    scheme: euler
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
    # Pairs leave out the four springs between them.
    - {name: Splines in pairs}
    - name: "RBF, 16 modes"
      spectrum: &rbf {dictionary: rbf, centres: 8, bandwidth: 0, cutoff: 1.0e-8, rank: 400}
      block_size: 10
      select: {modes: 16}
      step: 0.0375
    - {name: "RBF, 64 modes", spectrum: *rbf, block_size: 10, select: {modes: 64}, step: 0.0375}
