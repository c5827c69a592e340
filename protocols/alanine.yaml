description: >-
  The main job with its defaults, on the bundled alanine dipeptide run.
  To use it on your own run, give "files" and "topology" in place of "dataset".
data:
  dataset: demo-alanine
spectrum:
  bandwidth: 0.1  # radians
sampling:
  particles: 10000
  seed: 1
