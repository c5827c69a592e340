"""What all sections of a protocol share."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo


class Section(BaseModel):
    """A part of a protocol. Unknown keys are refused, so that a misspelt one is never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def resolve_path(path: str, info: ValidationInfo) -> str:
    """Anchor `path` at the protocol's folder, or else at the working directory."""
    folder = (info.context or {}).get("folder", ".")
    return str(Path(folder).absolute() / Path(path).expanduser())


FilePath = Annotated[str, AfterValidator(resolve_path)]
