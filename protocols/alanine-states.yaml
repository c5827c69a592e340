description: >-
  The metastable states of the bundled alanine dipeptide run, with their timescales.
  To use it on your own run, give "files" and "topology" in place of "dataset".
data:
  dataset: demo-alanine
states:
  examples: 5  # frames picked from each state; `count` and `lag` override the choices made
sampling:
  seed: 1
