description: >-
  Four wells in two dimensions, from a source in one of them.
  Our default beside the paper's three spectra.
data:
  system: {wells: [double, double], frames: 200000}
spectrum: {dictionary: spline, bandwidth: 0.05}
sampling:
  particles: 2000
  source:
    kind: product
    factors: [{shape: bump, centre: 1, width: 0.6}]
    design: independent
  horizon: 8
  seed: 1
compare:
  repeats: 10
  samplers:
    - {name: Splines}
    # The paper's step of 0.02 in t, with lambda_1 = 0.75.
    - name: FD
      spectrum: {dictionary: finite-difference, points: 201, rank: 64}
      step: 0.015
    - name: RBF
      spectrum: {dictionary: rbf, centres: 12, width: 0.075, bandwidth: 0, cutoff: 1.0e-8, rank: 64}
      scheme: implicit-euler
      step: 0.015
    - name: Legendre
      spectrum: {dictionary: legendre, degree: 16, bandwidth: 0, cutoff: 1.0e-8, rank: 64}
      scheme: implicit-euler
      step: 0.015
  sweeps:
    - {over: rank, values: [3, 16, 32, 64, 96], samplers: [FD, RBF, Legendre], repeats: 1}
    - {over: frames, values: [10000, 100000, 200000], samplers: [RBF], repeats: 5}
