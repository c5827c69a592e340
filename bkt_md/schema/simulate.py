"""The `simulate` section: frames from a simulation that the run makes itself."""

import re
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from bkt_md.schema.amino_acids import RESIDUE_NAMES
from bkt_md.schema.section import FilePath, Section


class FlattenSection(Section):
    """Short rounds that learn a bias, under which the main simulation then runs."""

    rounds: int = Field(
        3, ge=1, le=50, description="Short simulations: one plain, the rest under the bias so far."
    )
    round_ns: float = Field(1.0, gt=0, description="The length of each round, for each replica.")
    bias_factor: float = Field(
        10.0, gt=1, description="The factor by which differences of free energy shrink."
    )
    cap_kj_mol: float = Field(
        20.0, gt=0, le=100, description="The height of the bias, for each block of dihedrals."
    )
    bandwidth: float = Field(
        0.25, ge=0.05, le=1, description="The smoothing of the surface behind the bias, in radians."
    )


class JumpsSection(Section):
    """Monte Carlo jumps of the torsions between the time steps. `true` gives the defaults."""

    proposal: FilePath | None = Field(
        None,
        description="An earlier result's folder, or a file of frames, to fit the proposal to. "
        "For bonds that it does not cover, the proposal is learnt.",
    )
    rounds: int = Field(
        4, ge=0, le=50, description="Short rounds that learn the proposal. With 0 it is uniform."
    )
    round_ps: float = Field(20.0, gt=0, description="The length of each round, for each replica.")
    every_steps: int = Field(10, ge=1, description="The time steps between batches of jumps.")
    attempts: int = Field(15, ge=1, description="The jumps drawn in each batch.")


def _or_boolean(schema: dict[str, Any]) -> None:
    """Let a key's JSON Schema allow `true` and `false` beside its section."""
    schema["anyOf"].append({"type": "boolean"})


class SimulateSection(Section):
    """Langevin dynamics with OpenMM, without a periodic box."""

    sequence: str | None = Field(
        None, description="One-letter codes of a peptide, which is capped with ACE and NME."
    )
    pdb: FilePath | None = Field(
        None, description="A molecule without water, in place of `sequence`."
    )
    force_field: Literal["amber99sbildn", "amber03", "amber14"] = Field(
        "amber99sbildn", description="The force field."
    )
    solvent: Literal["implicit", "vacuum"] = Field(
        "implicit", description="Implicit solvent (OBC II), or none."
    )
    temperature: float = Field(300.0, gt=0, description="Kelvin.")
    friction_per_ps: float = Field(1.0, gt=0, description="The thermostat's friction.")
    step_fs: float = Field(
        4.0,
        gt=0,
        le=5,
        description="The time step. Hydrogens weigh 3 Da, and their bonds are rigid.",
    )
    equilibration_ps: float = Field(
        100.0, ge=0, description="Dynamics after the minimisation that are not recorded."
    )
    length_ns: float = Field(
        gt=0, description="The length of each replica. Raise it to extend a simulation."
    )
    until_width: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="Stop before `length_ns` once the 95% interval of every visited basin's "
        "population is no wider than this, such as 0.05.",
    )
    replicas: int = Field(1, ge=1, le=1000, description="The number of independent runs.")
    cvs: str | list[str] | None = Field(
        None, description="The dihedrals to record, as for `--cvs`. Default: phi and psi."
    )
    angles_every_ps: float = Field(
        2.0,
        gt=0,
        description="The time between rows of dihedrals. With jumps, 50 steps by default.",
    )
    atoms_every_ps: float = Field(
        10.0,
        gt=0,
        description="The time between all-atom frames. With jumps, 250 steps by default.",
    )
    checkpoint_every_ps: float = Field(100.0, gt=0, description="The time between checkpoints.")
    platform: Literal["Reference", "CPU", "CUDA", "HIP", "OpenCL"] | None = Field(
        None, description="OpenMM's platform. Default: the faster of Reference and CPU."
    )
    seed: int | None = Field(
        None, ge=0, description="Default: that of the simulation being resumed, or else the run's."
    )
    flatten: FlattenSection | None = Field(
        None, description="Run under a bias learnt from short rounds, and reweight."
    )
    jumps: JumpsSection | None = Field(
        None,
        description="Cross barriers by Monte Carlo jumps. The frames need no weights, and hold no "
        "kinetics.",
        json_schema_extra=_or_boolean,
    )

    @property
    def step_ps(self) -> float:
        return self.step_fs / 1000

    def steps(self, picoseconds: float) -> int:
        """Convert a duration in ps to the nearest whole number of time steps."""
        return round(1000 * picoseconds / self.step_fs)

    @model_validator(mode="before")
    @classmethod
    def _expand_jumps(cls, given: Any) -> Any:
        """Expand `jumps: true` or `false`, and with jumps shorten the default output intervals."""
        if not isinstance(given, dict) or given.get("jumps") is None:
            return given
        if given["jumps"] is False:
            return given | {"jumps": None}
        if given["jumps"] is True:
            given = given | {"jumps": {}}
        try:
            step_ps = float(given.get("step_fs", cls.model_fields["step_fs"].default)) / 1000
        except (TypeError, ValueError):
            return given  # The field's own check words the error.
        intervals = {"angles_every_ps": 50 * step_ps, "atoms_every_ps": 250 * step_ps}
        return {key: round(value, 12) for key, value in intervals.items()} | given

    @field_validator("sequence")
    @classmethod
    def _check_sequence(cls, sequence: str | None) -> str | None:
        if sequence is None:
            return None
        letters = "".join(sequence.split()).upper()
        if re.fullmatch(rf"(?i)\s*(({'|'.join(RESIDUE_NAMES.values())}|ACE|NME)[\s-]*)+", sequence):
            raise ValueError(
                f"'{sequence}' reads as three-letter names. Give one-letter codes, such as A for "
                "alanine; if these are such codes, put spaces between them"
            )
        unknown = [letter for letter in letters if letter not in RESIDUE_NAMES]
        if unknown or not letters:
            cause = f"'{unknown[0]}' is not a standard residue" if unknown else "it is empty"
            raise ValueError(
                f"{cause}. Give one-letter codes, from {''.join(sorted(RESIDUE_NAMES))}"
            )
        return sequence.upper()

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        if (self.sequence is None) == (self.pdb is None):
            raise ValueError("give either `sequence` or `pdb`")
        if self.jumps and self.flatten:
            raise ValueError("give `jumps` or `flatten`, not both: jumps need no bias")
        for key in ("angles_every_ps", "atoms_every_ps", "checkpoint_every_ps"):
            interval = getattr(self, key)
            if abs(self.steps(interval) * self.step_ps - interval) > 1e-9 * interval:
                raise ValueError(
                    f"`{key}` is {interval:g}, which is not a whole number of steps of "
                    f"{self.step_fs:g} fs. Change it or `step_fs`"
                )
        lengths = {"length_ns": self.length_ns}
        if self.flatten:
            lengths["flatten.round_ns"] = self.flatten.round_ns
        for key, length in lengths.items():
            if self.steps(1000 * length) < 10 * self.steps(self.angles_every_ps):
                raise ValueError(
                    f"`{key}` is {length:g}, which gives fewer than ten frames. "
                    "Raise it, or lower `angles_every_ps`"
                )
        return self
