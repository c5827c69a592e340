description: >-
  The simulation behind the bundled demo data: an hour or more of one core.
  It needs OpenMM. In a checkout, scripts/pack_demo_data.py packs its output into bkt_md/data/.
simulate:
  sequence: A
  force_field: amber99sbildn
  solvent: implicit
  temperature: 375   # at 300 K this force field reaches alphaL too seldom for 300 ns
  friction_per_ps: 1
  step_fs: 4
  equilibration_ps: 100
  length_ns: 100
  replicas: 3
  angles_every_ps: 2
  atoms_every_ps: 100
  checkpoint_every_ps: 1000
  platform: Reference
  seed: 1
