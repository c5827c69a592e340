"""The force fields on offer. They go by name, since an XML file of one's own can run code."""

import openmm
from openmm import app, unit

from bkt_md.errors import InputError, did_you_mean

# Name: OpenMM's files for the molecule, and for implicit solvent (OBC II in each case).
FORCE_FIELDS = {
    "amber99sbildn": ("amber99sbildn.xml", "amber99_obc.xml"),
    "amber03": ("amber03.xml", "amber03_obc.xml"),
    "amber14": ("amber14-all.xml", "implicit/obc2.xml"),
}
HYDROGEN_MASS = 3.0  # Daltons. Heavy hydrogens allow steps of 4 fs and change no population.


def create_system(
    topology: app.Topology, force_field: str, solvent: str, *, rigid: bool = True
) -> openmm.System:
    """A system without cutoff or box, in "implicit" solvent or in "vacuum".

    `rigid` constrains the bonds to hydrogen.
    """
    check_force_field(force_field)
    molecule, implicit = FORCE_FIELDS[force_field]
    files = (molecule, implicit) if solvent == "implicit" else (molecule,)
    try:
        return app.ForceField(*files).createSystem(
            topology,
            nonbondedMethod=app.NoCutoff,
            constraints=app.HBonds if rigid else None,
            hydrogenMass=HYDROGEN_MASS * unit.dalton,
        )
    except Exception as error:  # A missing template is a ValueError, a missing radius is bare.
        reason = " ".join(str(error).split("For more information")[0].split()).rstrip(".")
        raise InputError(f"{force_field} does not fit the molecule ({reason}).") from None


def check_force_field(name: str) -> None:
    """Refuse a name that is not on offer."""
    if name not in FORCE_FIELDS:
        raise InputError(f"There is no force field '{name}'. {did_you_mean(name, FORCE_FIELDS)}")


def fastest_platform(system: openmm.System) -> str:
    """Reference or CPU. For a few dozen atoms, the CPU platform's overhead exceeds its gain."""
    kinds = {type(force) for force in system.getForces()}
    if openmm.CustomGBForce in kinds:
        return "CPU"
    most = 60 if openmm.GBSAOBCForce in kinds else 110
    return "Reference" if system.getNumParticles() <= most else "CPU"


def platform_arguments(name: str) -> tuple[openmm.Platform, dict[str, str]]:
    """The platform and its properties, as a `Context` or a `Simulation` takes them."""
    count = openmm.Platform.getNumPlatforms()
    present = [openmm.Platform.getPlatform(index).getName() for index in range(count)]
    if name not in present:
        raise InputError(
            f"`simulate.platform` is {name}, which this OpenMM lacks. "
            f"Choose from: {', '.join(present)}."
        )
    # Sums over several threads round differently from run to run.
    return openmm.Platform.getPlatformByName(name), {"Threads": "1"} if name == "CPU" else {}
