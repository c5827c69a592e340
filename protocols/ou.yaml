description: >-
  The Ornstein-Uhlenbeck process with its exact Hermite modes.
  The error against the rank, the number of particles and the horizon.
data:
  system: {wells: [normal]}
spectrum: {dictionary: hermite, rank: 30}
sampling:
  particles: 10000
  source: {kind: gaussian, mean: [1.5], covariance: [[0.25]], design: independent}
  horizon: 6
  seed: 1
compare:
  repeats: 10
  times: [0, 1, 2, 3, 4]
  measures: [sliced_w2]
  samplers:
    - {name: Hermite, step: 0.05}
    - {name: "Hermite, 40 modes", spectrum: {dictionary: hermite, rank: 40}, step: 0.05}
    - name: Splines
      spectrum: {dictionary: spline, bandwidth: 0.03}
  sweeps:
    - {over: rank, values: [10, 15, 20, 30, 60], samplers: [Hermite]}
    - {over: particles, values: [500, 1000, 2000, 5000, 20000], samplers: ["Hermite, 40 modes"]}
    - {over: horizon, values: [1, 2, 3, 4, 6], samplers: ["Hermite, 40 modes"]}
