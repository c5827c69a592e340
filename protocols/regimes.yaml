description: >-
  Three ways to take the coefficients, on the Ornstein-Uhlenbeck process.
  S takes them from the particles, P from the source's law and I from an independent sample.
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
  repeats: 10
  times: [0, 1, 2, 3, 4]
  measures: [sliced_w2]
  samplers:
    - {name: S, regime: S}
    - {name: P, regime: P}
    - {name: I, regime: I}
  sweeps:
    - {over: rank, values: [10, 20, 40]}
    - {over: step, values: [0.025, 0.05]}
