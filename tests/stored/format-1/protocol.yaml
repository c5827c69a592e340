format: 1
description: ''
data:
  files:
  - frames.npz
  dataset: null
  model: null
  system: null
  topology: null
  cvs: null
  units: null
  stride: 1
  skip: 0
  dt: null
  temperature: null
  bias: null
  energy_unit: null
  weights: null
simulate: null
spectrum:
  dictionary: spline
  bandwidth: 0.25
  rank: null
  knots: 32
  degree: null
  pair_degree: null
  centres: null
  width: null
  points: null
  cutoff: null
sampling:
  enabled: true
  particles: 40
  source:
    kind: file
    path: source.npy
  horizon: 8.0
  seed: 1
  damping: auto
  snapshots: [0.0, 1.0]
  snapshot_particles: 10
  step: null
  compiled: true
  csv: auto
report:
  basins: auto
  count: null
  regions: []
  details: null
compare: null
