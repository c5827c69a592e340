description: >-
  The scatter of the particles' means, beside the central limit theorem.
  Three test functions in regimes S, P and I, on the Ornstein-Uhlenbeck process.
data:
  system: {wells: [normal]}
spectrum: {dictionary: hermite, rank: 40}
sampling:
  particles: 2000
  source: {kind: gaussian, mean: [1.5], covariance: [[0.25]], design: independent}
  horizon: 6
  step: 0.025
  seed: 1
compare:
  repeats: 200
  times: []
  measures: [sliced_w2]
  variances: true
  samplers:
    - {name: "S, 40 modes", regime: S}
    - {name: "P, 40 modes", regime: P}
    - {name: "I, 40 modes", regime: I}
    - {name: "S, 20 modes", regime: S, spectrum: &fewer {dictionary: hermite, rank: 20}}
    - {name: "P, 20 modes", regime: P, spectrum: *fewer}
    - {name: "I, 20 modes", regime: I, spectrum: *fewer}
