"""The `data` section: where the frames come from, and how to read them."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bkt_md.schema.compare import SystemSection
from bkt_md.schema.section import FilePath, Section, resolve_path

ORIGINS = ("files", "dataset", "model", "system")


class DataSection(Section):
    """The frames: from one of `files`, `dataset`, `model` and `system`."""

    files: list[FilePath] | None = Field(
        None,
        min_length=1,
        description="Trajectories, tables or arrays, or globs of them.",
    )
    dataset: str | None = Field(
        None, description="`demo-alanine` (bundled), `mdshare-alanine`, or any file of mdshare."
    )
    model: FilePath | None = Field(
        None,
        description="The `model.npz` of an earlier result. Its settings are the defaults of "
        "`spectrum`.",
    )
    system: SystemSection | None = Field(
        None, description="A model potential, whose frames the run simulates."
    )
    topology: FilePath | None = Field(None, description="The topology of the trajectories.")
    cvs: str | list[str] | None = Field(
        None, description="The dihedrals or columns to use. Default: phi and psi of each residue."
    )
    reference: FilePath | None = Field(
        None,
        description="The structure that an RMSD is measured from. Default: the topology's "
        "coordinates, or else the first frame.",
    )
    units: str | None = Field(
        None,
        description="Of a table or array: `deg`, `rad` or `none` (not an angle), or a list with "
        "commas, one a column. Default: inferred.",
    )
    period: float | str | None = Field(
        None,
        description="The period of a table's variable that is no angle, in the file's unit, such "
        "as the length of the box. For several, a list with commas, where `none` means no period.",
    )
    stride: int = Field(1, ge=1, description="Keep every Nth frame.")
    skip: Annotated[int, Field(ge=0)] | Literal["auto"] = Field(
        0,
        description="The number of frames to leave out at the start of each run. `auto` leaves "
        "out the part that has not equilibrated.",
    )
    dt: float | None = Field(
        None,
        gt=0,
        description="The time between the files' frames, in ps. Default: read from the files.",
    )
    temperature: float | None = Field(
        None,
        gt=0,
        description="In kelvin. It is needed to reweight a biased run, and to give free energies "
        "in kJ/mol.",
    )
    bias: str | None = Field(None, description="The column of the bias energy to reweight by.")
    energy_unit: str | None = Field(
        None,
        description="The unit of the bias: `kJ/mol`, `kcal/mol` or `eV`. Default: what the run "
        "says, or else that of the program that wrote it.",
    )
    weights: str | None = Field(
        None,
        description="A column, or a file with a weight for each frame (`log:NAME` for "
        "logarithms); `none`; `mbar` for windows that describe themselves; or `koopman` "
        "(`koopman:LAG`).",
    )
    hills: list[FilePath] | None = Field(
        None, min_length=1, description="The HILLS files of a metadynamics run, to reweight by."
    )
    biases: list[Literal["none"] | FilePath] | None = Field(
        None,
        min_length=1,
        description="For each file, the folder from `bkt-md bias` that it ran under, or `none`. "
        "Default: the bias that lies beside it.",
    )
    lone_angles: bool | None = Field(
        None,
        description="Also take the lone phi or psi at a chain's ends. Default: only for `states`.",
    )
    state: str | None = Field(
        None,
        description="Use only the frames of this state, given by its name or its number from 1.",
    )
    states: FilePath | None = Field(
        None,
        description="The result folder of `bkt-md states` that defines `state`. Default: "
        "`bkt-md-states`.",
    )
    within: str | None = Field(
        None,
        description="Use only the frames in this region, which is written as in "
        "`report.conditions`.",
    )

    def reading_options(self) -> dict[str, Any]:
        """Give the section as keyword arguments of `load`, leaving out the defaults."""
        options = self.model_dump(
            exclude={*ORIGINS, "state", "states", "within"}, exclude_defaults=True
        )
        return {"top" if key == "topology" else key: value for key, value in options.items()}

    @field_validator("files", "hills", "biases", mode="before")
    @classmethod
    def _one_file_is_a_list(cls, files: Any) -> Any:
        return [files] if isinstance(files, str) else files

    @field_validator("weights")
    @classmethod
    def _anchor_a_file(cls, weights: str | None, info: ValidationInfo) -> str | None:
        return weights and anchored_weights(weights, lambda name: resolve_path(name, info))

    @model_validator(mode="before")
    @classmethod
    def _where_the_states_are(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("state") is not None:
            return given | {"states": given.get("states") or "bkt-md-states"}
        if isinstance(given, dict) and given.get("states"):
            raise ValueError("`states` needs `state`, the name or number of the one to keep to")
        return given

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        given = [key for key in ORIGINS if getattr(self, key) is not None]
        if len(given) != 1:
            found = " and ".join(given) or "none"
            raise ValueError(f"give exactly one of {', '.join(ORIGINS)} (this has {found})")
        options = self.model_dump(exclude=set(ORIGINS), exclude_defaults=True)
        if options and given[0] in ("model", "system"):
            raise ValueError(f"`{next(iter(options))}` is for reading files, not for a {given[0]}")
        return self


def anchored_weights(weights: str, anchor: Callable[[str], str]) -> str:
    """Make the path in `weights` absolute, if it names a file and not a column or a method."""
    name = weights.removeprefix("log:")
    is_file = name not in ("none", "mbar", "koopman") and Path(anchor(name)).is_file()
    return weights.removesuffix(name) + anchor(name) if is_file else weights
