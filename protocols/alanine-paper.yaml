description: >-
  The paper's setting for alanine dipeptide, on mdshare's data.
  It fits all three runs, where the paper fits the first. To use that run alone, or a file of your
  own, add "--set data.files=[FILE]".
data:
  dataset: mdshare-alanine
spectrum:
  dictionary: fourier
  degree: 28
  bandwidth: 0.10
  rank: 256
  cutoff: 1.0e-12  # Leave it out for a fit several times faster, with rates within 0.02%.
sampling:
  particles: 1000
  source:
    kind: gaussian
    mean: [-1.32805, 2.61219]
    covariance: [[0.032102, -0.005474], [-0.005474, 0.048075]]
    design: sobol
  horizon: 8
  snapshots: [0, 0.1, 1, 4, 8]
  seed: 1
