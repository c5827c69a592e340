description: >-
  A double well joined to a harmonic one by a spring, in two dimensions.
  Our default beside the paper's three spectra, regime I and the KDE flow, at four couplings.
data:
  system: {wells: [double, harmonic], coupling: 0.5, walls: [2.8, 2.5], frames: 200000, scheme: euler}
spectrum: {dictionary: spline, bandwidth: 0.05}
sampling:
  particles: 2000
  source:
    kind: product
    factors:
      - {shape: bump, centre: 1, width: 0.6}
      - {shape: normal, centre: 0, width: 0.5477}  # a variance of 0.3
    design: independent
  horizon: 8
  seed: 1
compare:
  repeats: 10
  samplers:
    - {name: Splines}
    # The paper's step of 0.05 in t, with lambda_1 near 0.75.
    - name: FD
      spectrum: {dictionary: finite-difference, points: 201, rank: 64}
      step: 0.0375
    - name: RBF
      spectrum: &rbf {dictionary: rbf, centres: 12, width: 0.075, bandwidth: 0, cutoff: 1.0e-8, rank: 64}
      step: 0.0375
    - name: Legendre
      spectrum: {dictionary: legendre, degree: 16, bandwidth: 0, cutoff: 1.0e-8, rank: 64}
      step: 0.0375
    - {name: "RBF, regime I", spectrum: *rbf, step: 0.0375, regime: I}
    - {name: KDE flow, method: kde, spectrum: *rbf}
  sweeps:
    - {over: coupling, values: [0, 0.25, 0.5, 1]}
    - {over: rank, values: [16, 32, 64, 96], samplers: [FD, RBF, Legendre], repeats: 1}
    - {over: frames, values: [10000, 100000, 200000], samplers: [RBF], repeats: 5}
