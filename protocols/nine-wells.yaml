description: >-
  Nine narrow wells in two dimensions, from a source in one of them.
  Our default beside the paper's three spectra, on data from the paper's integrator and from ours.
data:
  system: {wells: [triple, triple], frames: 200000}
spectrum: {dictionary: spline, bandwidth: 0.05}
sampling:
  particles: 2000
  source:
    kind: product
    factors: [{shape: bump, centre: 1, width: 0.3}]
    design: independent
  horizon: 8
  seed: 1
compare:
  repeats: 10
  samplers:
    - {name: Splines}
    - {name: "Splines, implicit Euler", scheme: implicit-euler}
    # The paper's step of 0.02 in t, with lambda_1 = 1.54.
    - name: FD
      spectrum: {dictionary: finite-difference, points: 201, rank: 64}
      step: 0.03
    - name: RBF
      spectrum: &rbf {dictionary: rbf, centres: 12, width: 0.075, bandwidth: 0, cutoff: 1.0e-8, rank: 64}
      scheme: implicit-euler
      step: 0.03
    - {name: "RBF, our integrator", spectrum: *rbf, step: 0.03}
    - name: Legendre
      spectrum: {dictionary: legendre, degree: 16, bandwidth: 0, cutoff: 1.0e-8, rank: 64}
      scheme: implicit-euler
      step: 0.03
  sweeps:
    - {over: rank, values: [8, 16, 32, 64, 96], samplers: [FD, RBF, Legendre], repeats: 1}
    - {over: frames, values: [10000, 100000, 200000], samplers: [RBF]}
