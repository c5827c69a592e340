description: >-
  What "bkt-md demo" runs. All particles start in the PPII basin of alanine dipeptide, and flow
  from there to every basin of the bundled run.
data:
  dataset: demo-alanine
sampling:
  particles: 10000
  seed: 1
  source:
    kind: gaussian
    mean: [-1.25, 2.6]  # phi and psi, in radians
    covariance: [[0.04, 0], [0, 0.04]]
