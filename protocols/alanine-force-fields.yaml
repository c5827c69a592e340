description: >-
  Two force fields compared: a new simulation with Amber ff03, against the bundled one with
  ff99SB-ILDN. It needs OpenMM, and takes about a minute.
simulate:
  sequence: A
  force_field: amber03
  temperature: 375  # that of the bundled run
  length_ns: 2
  replicas: 2
diff:
  against: {dataset: demo-alanine}
  labels: [ff03, ff99SB-ILDN]
sampling:
  seed: 1
