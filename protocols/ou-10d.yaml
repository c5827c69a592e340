description: >-
  Ten coupled Ornstein-Uhlenbeck coordinates with their exact modes.
  A rotation onto the principal axes makes the law a product.
data:
  system: {wells: [normal], dimension: 10, coupling: 0.15}
spectrum: {dictionary: hermite, rank: 30}
sampling:
  particles: 5000
  source:
    kind: product
    factors: [{shape: normal, centre: 0.5, width: 0.5}]
    design: independent
  horizon: 6
  seed: 1
compare:
  repeats: 10
  times: [0, 1, 2, 3, 4]
  measures: [sliced_w2, marginal_error]
  samplers:
    - {name: Hermite, step: 0.05}
    # Fitted in pairs of coordinates, which leaves out the springs between the pairs.
    - {name: Splines in pairs, spectrum: {dictionary: spline, bandwidth: 0.15}}
  sweeps:
    - {over: coupling, values: [0, 0.15], samplers: [Hermite]}
