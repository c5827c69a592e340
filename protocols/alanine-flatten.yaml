description: >-
  Simulate alanine dipeptide under a learnt bias, and reweight.
  Four short rounds learn a bias that fills the basins, and the main run goes under it.
  It needs OpenMM, and about two minutes of one core.
simulate:
  sequence: A
  temperature: 375   # that of the demo data, so that the two can be compared
  length_ns: 2.2
  equilibration_ps: 20
  angles_every_ps: 0.4
  flatten:
    rounds: 4
    round_ns: 0.2
    cap_kj_mol: 30
sampling:
  particles: 10000
  seed: 1
