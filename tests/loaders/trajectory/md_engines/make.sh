#!/bin/sh
# Makes the files beside it from the demo molecule, with GROMACS 2022.5 and cpptraj on the PATH.
# rama.xvg and dihedrals.dat are those programs' own angles, against which our readers are tested.
set -e
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# In water, in a rhombic dodecahedron, and on its corner, so that the molecule is split.
sed 's/ C   NME/ CH3 NME/' "$here/../../../../bkt_md/data/alanine.pdb" > start.pdb
gmx -quiet pdb2gmx -f start.pdb -ff amber99sb-ildn -water tip3p -ignh
gmx -quiet editconf -f conf.gro -bt dodecahedron -box 2 -center 0 0 0 -o box.gro
gmx -quiet solvate -cp box.gro -cs spc216.gro -p topol.top -o wet.gro
printf 'rcoulomb=0.8\nrvdw=0.8\ncoulombtype=reaction-field\nconstraints=h-bonds\n' > both.mdp
printf 'integrator=steep\nnsteps=200\n' | cat both.mdp - > em.mdp
gmx -quiet grompp -f em.mdp -c wet.gro -o em.tpr -po out.mdp
gmx -quiet mdrun -nt 1 -deffnm em

# The XTC holds only the peptide. Half of the TRR's frames hold only velocities.
cat both.mdp - > md.mdp <<END
integrator=sd
dt=0.002
nsteps=100
tc-grps=System
tau-t=1
ref-t=300
nstxout=100
nstvout=50
nstxout-compressed=10
compressed-x-grps=Protein
END
gmx -quiet grompp -f md.mdp -c em.gro -o md.tpr -po out.mdp
gmx -quiet mdrun -nt 1 -deffnm md -noappend
gmx -quiet mdrun -nt 1 -deffnm md -noappend -cpi md.cpt -nsteps 100
gmx -quiet trjcat -f md.part000?.xtc -o all.xtc
echo Protein | gmx -quiet convert-tpr -s md.tpr -o peptide.tpr
gmx -quiet rama -f all.xtc -s peptide.tpr -xvg none -o rama.xvg
echo Protein | gmx -quiet trjconv -f all.xtc -s peptide.tpr -e 0.06 -o models.pdb
echo Protein | gmx -quiet trjconv -f all.xtc -s peptide.tpr -e 0.06 -o models.gro
echo Protein | gmx -quiet trjconv -f all.xtc -s peptide.tpr -pbc mol -o whole.xtc
echo Protein | gmx -quiet trjconv -f all.xtc -s peptide.tpr -pbc mol -e 0 -o whole.pdb
echo Protein Protein | gmx -quiet trjconv -f all.xtc -s peptide.tpr -fit rot+trans -o fitted.xtc
# A GRO file has no bonds, so this fit is made on the split molecule.
echo Protein Protein | gmx -quiet trjconv -f all.xtc -s models.gro -fit rot+trans -o torn.xtc

cpptraj <<END
parm whole.pdb
parmwrite out cpptraj.prmtop
parmwrite out cpptraj.psf
trajin whole.xtc 1 6
multidihedral phi psi out dihedrals.dat
trajout cpptraj.nc
trajout cpptraj.dcd
trajout cpptraj.mdcrd
trajout cpptraj.rst7 onlyframes 1
trajout cpptraj.ncrst onlyframes 1
run
END
cp md.tpr md.part000?.xtc md.part0001.trr rama.xvg models.* fitted.xtc torn.xtc "$here"
cp dihedrals.dat cpptraj.* "$here"
