"""Write tests/loaders/outputs/round-trips: biased runs of OpenMM, GROMACS and AMBER's sander.

    python scripts/make_round_trips.py [openmm] [gromacs] [sander]

Each program equilibrates alanine dipeptide in vacuum, and then records a trajectory and a table
in two jobs, the second of which continues the first. It needs `gmx`, `tleap` and `sander` on the
path, and PLUMED's library in PLUMED_KERNEL. The stored files are of OpenMM 8, GROMACS 2026,
AmberTools and PLUMED 2.10.
"""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import mdtraj

ROOT = Path(__file__).parents[1]
PDB = ROOT / "bkt_md" / "data" / "alanine.pdb"
OUTPUTS = ROOT / "tests" / "loaders" / "outputs" / "round-trips"
EQUILIBRATION, JOB, INTERVAL = 2000, 10_000, 100  # steps of 2 fs


def run(folder, command):
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)


def metadynamics(height):
    return (
        "phi: TORSION ATOMS=5,7,9,15\npsi: TORSION ATOMS=7,9,15,17\n"
        f"metad: METAD ARG=psi PACE={INTERVAL} HEIGHT={height} SIGMA=0.35 BIASFACTOR=6 "
        "TEMP=300 GRID_MIN=-pi GRID_MAX=pi CALC_RCT FMT=%10.5f\n"
        f"PRINT ARG=phi,psi,metad.bias,metad.rbias STRIDE={INTERVAL} FILE=COLVAR FMT=%.4f\n"
    )


def openmm_run(work):
    """Reporters are added after the equilibration, so the DCD's clock is behind the table's."""
    import openmm
    from openmm import app

    from bkt_md.plugin import DihedralReporter

    pdb = app.PDBFile(str(PDB))
    system = app.ForceField("amber99sbildn.xml").createSystem(pdb.topology, constraints=app.HBonds)
    bias = openmm.CustomTorsionForce("3 * cos(theta - 1)")
    bias.addTorsion(*mdtraj.compute_psi(mdtraj.load(PDB))[0][0].tolist())
    bias.setForceGroup(1)
    system.addForce(bias)
    for job in range(2):
        integrator = openmm.LangevinMiddleIntegrator(300, 5, 0.002)
        platform = openmm.Platform.getPlatformByName("Reference")
        simulation = app.Simulation(pdb.topology, system, integrator, platform)
        if job:
            simulation.loadCheckpoint(str(work / "state.chk"))
        else:
            simulation.context.setPositions(pdb.positions)
            simulation.minimizeEnergy()
            simulation.step(EQUILIBRATION)
        shown = {"step": True, "time": True, "potentialEnergy": True}
        simulation.reporters += [
            app.DCDReporter(str(work / "run.dcd"), INTERVAL, append=bool(job)),
            app.StateDataReporter(str(work / "log.csv"), INTERVAL, append=bool(job), **shown),
            DihedralReporter(work / "COLVAR", INTERVAL, static_bias=[bias], append=bool(job)),
        ]
        simulation.step(JOB)
        simulation.saveCheckpoint(str(work / "state.chk"))
        simulation.reporters.clear()  # This closes their files.
    return ["run.dcd", "log.csv", "COLVAR"]


def gromacs_run(work):
    """The trajectory's clock goes on from the equilibration, and PLUMED's starts from zero."""
    (work / "start.pdb").write_text(PDB.read_text().replace(" C   NME", " CH3 NME"))
    run(work, "gmx pdb2gmx -f start.pdb -ff amber99sb-ildn -water none -ignh")
    run(work, "gmx editconf -f conf.gro -box 3 -o top.gro")
    shared = "integrator=sd\ndt=0.002\nconstraints=h-bonds\ntc-grps=System\ntau-t=0.2\nref-t=300\n"
    (work / "eq.mdp").write_text(f"{shared}nsteps={EQUILIBRATION}\ngen-vel=yes\n")
    recorded = f"nsteps={JOB}\ntinit={EQUILIBRATION / 500}\nnstxout-compressed={INTERVAL}\n"
    (work / "md.mdp").write_text(shared + recorded)
    actions = metadynamics(height=0.5)
    (work / "plumed.dat").write_text(actions)
    run(work, "gmx grompp -f eq.mdp -c top.gro -o eq.tpr")
    run(work, "gmx mdrun -nt 1 -deffnm eq")
    run(work, "gmx grompp -f md.mdp -c eq.gro -t eq.cpt -o run.tpr")
    run(work, "gmx mdrun -nt 1 -deffnm run -plumed plumed.dat")
    (work / "plumed.dat").write_text(f"RESTART\n{actions}")
    run(work, f"gmx mdrun -nt 1 -deffnm run -plumed plumed.dat -cpi run.cpt -nsteps {JOB}")
    return ["top.gro", "run.xtc", "COLVAR", "HILLS", "plumed.dat"]


def sander_run(work):
    """The trajectory's clock goes on through all jobs, and PLUMED's starts anew in each."""
    (work / "leap.in").write_text(
        "source leaprc.protein.ff14SB\nm = sequence {ACE ALA NME}\n"
        "saveamberparm m top.prmtop start.rst\nsavepdb m top.pdb\nquit\n"
    )
    run(work, "tleap -f leap.in")
    shared = "dt=0.002, ntc=2, ntf=2, ntb=0, igb=6, cut=99, ntt=3, gamma_ln=5, ig=-1, temp0=300"
    (work / "eq.in").write_text(f"eq\n&cntrl {shared}, nstlim={EQUILIBRATION}, tempi=300 /\n")
    recorded = f"nstlim={JOB}, irest=1, ntx=5, ntwx={INTERVAL}, plumed=1, plumedfile='plumed.dat'"
    (work / "md.in").write_text(f"md\n&cntrl {shared},\n {recorded} /\n")
    actions = f"UNITS ENERGY=kcal/mol\n{metadynamics(height=0.12)}"
    run(work, "sander -i eq.in -p top.prmtop -c start.rst -r 0.rst -o eq.out")
    for job, head in ((1, ""), (2, "RESTART\n")):
        (work / "plumed.dat").write_text(head + actions)
        files = f"-c {job - 1}.rst -r {job}.rst -x run{job}.nc -o {job}.out"
        run(work, f"sander -O -i md.in -p top.prmtop {files}")
    return ["top.pdb", "run1.nc", "run2.nc", "COLVAR", "HILLS", "plumed.dat"]


def main():
    makers = {"openmm": openmm_run, "gromacs": gromacs_run, "sander": sander_run}
    for name in sys.argv[1:] or makers:
        (OUTPUTS / name).mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory() as folder:
            for file in makers[name](Path(folder)):
                shutil.copy(Path(folder, file), OUTPUTS / name)


if __name__ == "__main__":
    main()
