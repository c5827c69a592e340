description: >-
  BKT, LAWGD, the KDE flow and three plain samplers on alanine dipeptide.
  All flows start in one basin, as in the paper. To use a file of your own, add
  "--set data.files=[FILE]".
data:
  dataset: mdshare-alanine
spectrum: {dictionary: spline, bandwidth: 0.10}
sampling:
  particles: 1000
  source:
    kind: gaussian
    mean: [-1.32805, 2.61219]
    covariance: [[0.032102, -0.005474], [-0.005474, 0.048075]]
    design: sobol
  horizon: 8
  seed: 1
compare:
  repeats: 6
  times: [0, 0.1, 1, 4]
  directions: 32
  samplers:
    - {name: "BKT, splines"}
    - {name: "BKT, Fourier", spectrum: &paper {dictionary: fourier, degree: 28, bandwidth: 0.10, rank: 256}}
    - {name: "LAWGD, Fourier", method: lawgd, spectrum: *paper}
    - {name: KDE flow, method: kde}
    - {name: Random frames, method: frames}
    - {name: Frames plus jitter, method: jitter}
    - {name: Sobol quantiles, method: sobol}
